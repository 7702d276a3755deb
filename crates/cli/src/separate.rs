//! `trisect separate`: streams each file through the separator into three stems.

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::{MAX_BLOCK, Reader};
use trisect_separation::{Part, Separator, Split, Stems};

use crate::args::Separate;
use crate::batch::{self, Job};
use crate::writing::AudioWriter;

/// Returns whether every file succeeded.
pub fn run(args: &Separate) -> bool {
    let words: Vec<&str> = Split::ALL.iter().flat_map(|split| split.part_names()).collect();
    batch::run(&args.batch, &words, |job| separate(job, args))
}

fn separate(job: &Job, args: &Separate) -> Result<()> {
    let mut reader = Reader::open(job.path)?;
    let (format, settings) = (reader.format, args.settings());
    let mut separator =
        Separator::new(args.layout(), format.rate as f32, format.channels, settings)?;
    let (words, latency) = (settings.split.part_names(), separator.latency());
    let mut writers = job.writers(&words, format)?;

    // One block's stems can be written, a thread to each, while the next block is separated.
    let [mut stems, mut ready] = [(); 2].map(|()| Stems::new(format.channels, MAX_BLOCK));
    let mut ready_from = 0;
    let mut process = |block: &[Vec<f32>], dropped: usize| {
        let write = |(writer, part): (&mut AudioWriter, Part)| {
            writer.write(|channel| &ready.part(part, channel)[ready_from..])
        };
        let written = if job.is_parallel {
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
    job.stream(&mut reader, latency, &mut process)?;
    // Writing lags by one block, so an empty block flushes the last.
    process(&vec![Vec::new(); format.channels], 0)?;
    job.publish(&words, writers)
}
