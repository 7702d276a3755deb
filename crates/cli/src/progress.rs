//! Progress bars, warnings and errors on standard error. Bars show only on a terminal.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use anyhow::{Result, anyhow};
use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use trisect_decoding::Reader;

use crate::interrupt;

#[derive(Default)]
pub struct Progress(MultiProgress);

impl Progress {
    /// Runs the work for one file, and reports its failure. Returns whether it succeeded.
    ///
    /// A decoder that panics on a damaged file fails that file alone.
    pub fn attempt(&self, path: &Path, work: impl FnOnce() -> Result<()>) -> bool {
        let result = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(anyhow!("stopped by the fault above; the file may be damaged"))
        });
        result.inspect_err(|error| self.say(path, format_args!("{error:#}"))).is_ok()
    }

    /// Hands every block of a file to `consume`, one vector a channel, under a progress bar.
    pub fn stream(
        &self,
        path: &Path,
        reader: &mut Reader,
        mut consume: impl FnMut(&[Vec<f32>]) -> Result<()>,
    ) -> Result<()> {
        let style = ProgressStyle::with_template("{msg:30!} {wide_bar} {percent:>3}% {eta:>4}")?;
        let bar = reader.format.frames.map_or_else(ProgressBar::no_length, ProgressBar::new);
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let bar = self.0.add(bar.with_style(style).with_finish(ProgressFinish::AndClear));
        bar.set_message(name);
        while let Some(block) = reader.next_block()? {
            interrupt::check()?;
            consume(block)?;
            bar.inc(block[0].len() as u64);
        }
        for warning in reader.warnings() {
            self.say(path, format_args!("warning: {warning}"));
        }
        Ok(())
    }

    pub fn say(&self, path: &Path, message: impl Display) {
        self.0.suspend(|| eprintln!("trisect: {}: {message}", path.display()));
    }
}
