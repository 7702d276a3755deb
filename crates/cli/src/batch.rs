//! What `separate` and `render` share: each input is streamed through a process with latency, into
//! audio files that are named after it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::{Format, MAX_BLOCK, Reader};

use crate::args::Batch;
use crate::inputs::{Inputs, own_name, written_in};
use crate::progress::Progress;
use crate::writing::output::Folder;
use crate::writing::{AudioWriter, Coding};

/// The work on one input.
pub struct Job<'a> {
    pub path: &'a Path,
    /// Whether cores would be idle unless this file uses several.
    pub is_parallel: bool,
    name: OsString,
    coding: Coding,
    out: &'a Folder<'a>,
    progress: &'a Progress,
}

/// Works on the files in parallel. Returns whether every one succeeded. Outputs are named
/// `NAME.WORD.EXTENSION`, and a folder's files that an earlier run wrote there are skipped.
pub fn run(args: &Batch, words: &[&str], work: impl Fn(&Job) -> Result<()> + Sync) -> bool {
    let progress = &Progress::default();
    let inputs = Inputs::gather(&args.files, false, written_in(Some(&args.out), words), progress);
    let (out, is_parallel) =
        (&Folder::new(&args.out, args.force, &inputs.files), inputs.leave_cores_idle());
    let attempt = |(path, name): (&PathBuf, OsString)| {
        let job = Job { path, is_parallel, name, coding: args.format, out, progress };
        progress.attempt(path, || work(&job)).is_some()
    };
    let jobs = inputs.files.par_iter().zip(inputs.names()).with_max_len(1);
    jobs.map(attempt).reduce(|| true, |a, b| a && b) && inputs.are_whole
}

impl Job<'_> {
    /// Starts an output for each of the `words`.
    pub fn writers(&self, words: &[&str], format: Format) -> Result<Vec<AudioWriter>> {
        let writer = |word| {
            let file =
                self.out.stage(&self.name, &format!("{word}.{}", self.coding.extension()))?;
            AudioWriter::new(file, format, self.coding)
        };
        words.iter().map(writer).collect()
    }

    /// Hands every block to `process`, and then `latency` samples of silence. With each comes the
    /// number of samples to drop from the start of its result, which lines that up with the input.
    pub fn stream(
        &self,
        reader: &mut Reader,
        latency: usize,
        mut process: impl FnMut(&[Vec<f32>], usize) -> Result<()>,
    ) -> Result<()> {
        let mut early = latency;
        let mut take = |block: &[Vec<f32>]| {
            let dropped = early.min(block[0].len());
            early -= dropped;
            process(block, dropped)
        };
        self.progress.stream(self.path, reader, &mut take)?;
        let silence =
            |start| vec![vec![0.0; MAX_BLOCK.min(latency - start)]; reader.format.channels];
        (0..latency).step_by(MAX_BLOCK).try_for_each(|start| take(&silence(start)))
    }

    /// Gives the outputs their names, once all of them are whole.
    pub fn publish(&self, words: &[&str], writers: Vec<AudioWriter>) -> Result<()> {
        for (word, writer) in words.iter().zip(&writers) {
            if let Some(decibels) = writer.clipped_db() {
                let message = format!(
                    "the {word} file clips by {decibels:.1} dB; --format wav keeps it whole"
                );
                self.progress.warn(self.path, message);
            }
        }
        let finished = writers.into_iter().map(AudioWriter::finish).collect::<Result<Vec<_>>>()?;
        finished.into_iter().try_for_each(|file| file.publish())?;
        if own_name(self.path) != self.name {
            let name = self.name.display();
            self.progress.say(
                self.path,
                format!("another input has this name, so it is written as {name}.*"),
            );
        }
        Ok(())
    }
}
