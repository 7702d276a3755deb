//! `trisect separate`: streams each file through the separator into three stems.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::{MAX_BLOCK, Reader};
use trisect_separation::{Part, Separator, Split, Stems};

use crate::args::Separate;
use crate::inputs::{Inputs, own_name, written_in};
use crate::progress::Progress;
use crate::writing::AudioWriter;
use crate::writing::output::Folder;

/// Works on the files in parallel. Returns whether every one succeeded.
pub fn run(args: &Separate) -> bool {
    let progress = Progress::default();
    let parts: Vec<&str> = Split::ALL.iter().flat_map(|split| split.part_names()).collect();
    let inputs = Inputs::gather(&args.files, false, written_in(Some(&args.out), &parts), &progress);
    let out = Folder::new(&args.out, args.force, &inputs.files);
    let attempt = |(path, name): (&PathBuf, OsString)| {
        progress
            .attempt(path, || {
                separate(path, &name, args, inputs.leave_cores_idle(), &out, &progress)
            })
            .is_some()
    };
    let jobs = inputs.files.par_iter().zip(inputs.names()).with_max_len(1);
    jobs.map(attempt).reduce(|| true, |a, b| a && b) && inputs.are_whole
}

fn separate(
    path: &Path,
    name: &OsString,
    args: &Separate,
    is_parallel: bool,
    out: &Folder,
    progress: &Progress,
) -> Result<()> {
    let mut reader = Reader::open(path)?;
    let format = reader.format;
    let mut separator =
        Separator::new(args.layout(), format.rate as f32, format.channels, args.settings())?;
    let (parts, mut writers) = (args.settings().split.part_names(), Vec::new());
    for part in parts {
        let stem = out.stage(name, &format!("{part}.{}", args.format.extension()))?;
        writers.push(AudioWriter::new(stem, format, args.format)?);
    }

    // Dropping the first `latency` samples and feeding as many zeros lines the stems up.
    let latency = separator.latency();
    let mut early = latency;
    // One block's stems can be written, a thread to each, while the next block is separated.
    let [mut stems, mut ready] = [(); 2].map(|()| Stems::new(format.channels, MAX_BLOCK));
    let mut process = |block: &[Vec<f32>]| {
        let skipped = early.min(ready.dry(0).len());
        early -= skipped;
        let write = |(writer, part): (&mut AudioWriter, Part)| {
            writer.write(|channel| &ready.part(part, channel)[skipped..])
        };
        let written = if is_parallel {
            let write_all = || writers.par_iter_mut().zip(Part::ALL).try_for_each(write);
            rayon::join(|| separator.process(block, &mut stems), write_all).1
        } else {
            separator.process(block, &mut stems);
            writers.iter_mut().zip(Part::ALL).try_for_each(write)
        };
        std::mem::swap(&mut stems, &mut ready);
        written
    };
    progress.stream(path, &mut reader, &mut process)?;
    for start in (0..latency).step_by(MAX_BLOCK) {
        process(&vec![vec![0.0; MAX_BLOCK.min(latency - start)]; format.channels])?;
    }
    // Writing lags by one block, so an empty block flushes the last.
    process(&vec![Vec::new(); format.channels])?;

    for (part, writer) in parts.iter().zip(&writers) {
        if let Some(decibels) = writer.clipped_db() {
            progress.say(path, format_args!("warning: the {part} stem clips by {decibels:.1} dB; --format wav keeps it whole"));
        }
    }
    let finished = writers.into_iter().map(AudioWriter::finish).collect::<Result<Vec<_>>>()?;
    for stem in finished {
        stem.publish()?;
    }
    if own_name(path) != *name {
        let name = name.display();
        progress.say(path, format_args!("another input has this name, so its stems are {name}.*"));
    }
    Ok(())
}
