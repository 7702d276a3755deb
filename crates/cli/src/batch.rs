//! What `separate` and `render` share: each input is streamed through a process with latency, into
//! audio files that are named after it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::{Input, MAX_BLOCK, Reader};

use crate::args::Batch;
use crate::inputs::Inputs;
use crate::mark::Mark;
use crate::naming::Name;
use crate::progress::Progress;
use crate::writing::audio::{AudioWriter, Header, finish};
use crate::writing::folder::{Destination, Folder};

/// The work on one input.
pub struct Job<'a> {
    pub reader: Reader,
    /// Whether cores would be idle unless this file uses several.
    pub is_parallel: bool,
    path: &'a Path,
    header: Header,
    destinations: Vec<Destination>,
    progress: &'a Progress,
}

/// Works on the files in parallel, and passes over those that an earlier run did with the same
/// `settings`. Outputs are named `NAME.WORD.EXTENSION`. Returns whether every file succeeded.
pub fn run(
    args: &Batch,
    words: &[&str],
    settings: &str,
    work: impl Fn(&mut Job) -> Result<Vec<AudioWriter>> + Sync,
) -> bool {
    let progress = &Progress::default();
    let inputs = Inputs::gather(&args.files, false, Some(&args.out), progress);
    let out = Folder::new(&args.out, args.force, &inputs.files);
    let settings = format!("{settings} {:?}", args.format);
    let suffixes: Vec<_> =
        words.iter().map(|word| format!("{word}.{}", args.format.extension())).collect();
    let one = |path: &Path, name: &Name| {
        let input = Input::open(path)?;
        let mark = Mark::new(&input, &settings)?;
        let chosen = name.kept(|form| {
            Mark::of(&out.path(form, &suffixes[0])).is_some_and(|own| own.source == mark.source)
        });
        let destination = |suffix: &String| out.destination(chosen, suffix);
        let destinations = suffixes.iter().map(destination).collect::<Result<Vec<_>>>()?;
        if out.is_done(&destinations, mark)? {
            return Ok(());
        }
        let reader = Reader::new(&input)?;
        let metadata = progress.metadata(path, &input, reader.format)?;
        let header = Header { format: reader.format, coding: args.format, metadata, mark };
        let is_parallel = inputs.leave_cores_idle();
        let writers = work(&mut Job { reader, is_parallel, path, header, destinations, progress })?;
        out.publish(finish(writers, is_parallel, |note| progress.say(path, note))?)?;
        if chosen != name.usual {
            let chosen = chosen.display();
            progress
                .say(path, format!("another input has this name, so it is written as {chosen}.*"));
        }
        Ok(())
    };
    let attempt =
        |(path, name): (&PathBuf, Name)| progress.attempt(path, || one(path, &name)).is_some();
    let jobs = inputs.files.par_iter().zip(inputs.names()).with_max_len(1);
    let succeeded = jobs.map(attempt).reduce(|| true, |a, b| a && b);
    out.say_what_was_done_before(progress);
    succeeded && inputs.are_whole
}

impl Job<'_> {
    /// Starts an output for each word.
    pub fn writers(&mut self) -> Result<Vec<AudioWriter>> {
        self.destinations.drain(..).map(|own| AudioWriter::new(own, self.header.clone())).collect()
    }

    /// Hands every block to `process`, and then `latency` samples of silence. With each comes the
    /// number of samples to drop from the start of its result, which lines that up with the input.
    pub fn stream(
        &mut self,
        latency: usize,
        mut process: impl FnMut(&[Vec<f32>], usize) -> Result<()>,
    ) -> Result<()> {
        let mut early = latency;
        let mut take = |block: &[Vec<f32>]| {
            let dropped = early.min(block[0].len());
            early -= dropped;
            process(block, dropped)
        };
        self.progress.stream(self.path, &mut self.reader, &mut take)?;
        let channels = self.reader.format.channels;
        let silence = |start| vec![vec![0.0; MAX_BLOCK.min(latency - start)]; channels];
        (0..latency).step_by(MAX_BLOCK).try_for_each(|start| take(&silence(start)))
    }
}
