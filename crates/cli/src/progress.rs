//! Progress bars, warnings and errors on standard error. Bars show only on a terminal.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Result, anyhow};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use trisect_decoding::{Format, Input, Metadata, Reader};

use crate::writing::audio::check_tags;
use crate::writing::text::printable;

#[derive(Default)]
pub struct Progress(MultiProgress);

impl Progress {
    /// Runs the work for one file, and reports its failure.
    ///
    /// A decoder that panics on a damaged file fails that file alone.
    pub fn attempt<T>(&self, path: &Path, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let result = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(anyhow!("stopped by the fault above; the file may be damaged"))
        });
        result.inspect_err(|error| self.say(path, format_args!("{error:#}"))).ok()
    }

    /// A bar for a number of files.
    pub fn count(&self, what: &'static str, files: usize) -> ProgressBar {
        let bar = if files > 0 { self.bar(Some(files as u64)) } else { ProgressBar::hidden() };
        bar.with_message(what)
    }

    fn bar(&self, len: Option<u64>) -> ProgressBar {
        let style = ProgressStyle::with_template("{msg:30!} {wide_bar} {percent:>3}% {eta:>4}");
        let bar = len.map_or_else(ProgressBar::no_length, ProgressBar::new);
        self.0.add(
            bar.with_style(style.expect("the template is valid"))
                .with_finish(ProgressFinish::AndClear),
        )
    }

    /// [`Self::stream`], for work that cannot fail.
    pub fn feed(
        &self,
        path: &Path,
        reader: &mut Reader,
        mut consume: impl FnMut(&[Vec<f32>]),
    ) -> Result<()> {
        self.stream(path, reader, |block| {
            consume(block);
            Ok(())
        })
    }

    /// Hands every block of a file to `consume`, one vector a channel, under a progress bar.
    pub fn stream(
        &self,
        path: &Path,
        reader: &mut Reader,
        consume: impl FnMut(&[Vec<f32>]) -> Result<()>,
    ) -> Result<()> {
        self.stream_quietly(path, reader, consume)?;
        reader.warnings().iter().for_each(|warning| self.warn(path, warning));
        Ok(())
    }

    /// [`Self::stream`] without the warnings, for a second pass over a file.
    pub fn stream_quietly(
        &self,
        path: &Path,
        reader: &mut Reader,
        mut consume: impl FnMut(&[Vec<f32>]) -> Result<()>,
    ) -> Result<()> {
        let bar = self.bar(reader.format.frames);
        bar.set_message(printable(path.file_name().unwrap_or_default().display()));
        while let Some(block) = reader.next_block()? {
            consume(block)?;
            bar.inc(block[0].len() as u64);
        }
        Ok(())
    }

    /// What an input hands on to its outputs. Damaged tags do not keep its audio from being used.
    pub fn metadata(&self, path: &Path, input: &Input, format: Format) -> Result<Metadata> {
        let (mut metadata, mut problem) = Metadata::read(input, format.rate)?;
        if let Err(error) = check_tags(&metadata, format) {
            let Metadata { tag, custom, .. } = Metadata::default();
            (metadata, problem) = (Metadata { tag, custom, ..metadata }, Some(error));
        }
        problem.inspect(|error| self.warn(path, format_args!("tags are left out: {error:#}")));
        Ok(metadata)
    }

    pub fn warn(&self, path: &Path, message: impl Display) {
        self.say(path, format_args!("warning: {message}"));
    }

    pub fn say(&self, path: &Path, message: impl Display) {
        let line = printable(format_args!("trisect: {}: {message}", path.display()));
        self.0.suspend(|| eprintln!("{line}"));
    }
}
