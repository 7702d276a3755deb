//! `trisect separate`: streams each file through the separator into three stems.

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::MAX_BLOCK;
use trisect_separation::{Part, Separator, Stems};

use crate::args::Separate;
use crate::batch::{self, Job};
use crate::writing::audio::AudioWriter;

/// Returns whether every file succeeded.
pub fn run(args: &Separate) -> bool {
    let (words, settings) = (args.settings().split.part_names(), (args.layout(), args.settings()));
    batch::run(&args.batch, &words, &format!("{settings:?}"), |job| separate(job, args))
}

fn separate(job: &mut Job, args: &Separate) -> Result<Vec<AudioWriter>> {
    let (format, settings) = (job.reader.format, args.settings());
    let mut separator =
        Separator::new(args.layout(), format.rate as f32, format.channels, settings)?;
    let (is_parallel, latency) = (job.is_parallel, separator.latency());
    let mut writers = job.writers()?;

    // One block's stems can be written, a thread to each, while the next block is separated.
    let [mut stems, mut ready] = [(); 2].map(|()| Stems::new(format.channels, MAX_BLOCK));
    let mut ready_from = 0;
    let mut process = |block: &[Vec<f32>], dropped: usize| {
        let write = |(writer, part): (&mut AudioWriter, Part)| {
            writer.write(|channel| &ready.part(part, channel)[ready_from..])
        };
        let written = if is_parallel {
            let write_all = || writers.par_iter_mut().zip(Part::ALL).try_for_each(write);
            rayon::join(|| separator.process(block, &mut stems), write_all).1
        } else {
            separator.process(block, &mut stems);
            writers.iter_mut().zip(Part::ALL).try_for_each(write)
        };
        std::mem::swap(&mut stems, &mut ready);
        ready_from = dropped;
        written
    };
    job.stream(latency, &mut process)?;
    // Writing lags by one block, so an empty block flushes the last.
    process(&vec![Vec::new(); format.channels], 0)?;
    Ok(writers)
}
