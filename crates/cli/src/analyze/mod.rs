//! `trisect analyze`: streams a file through the analysers, and prints or writes the results.

mod canvas;
mod json;
mod overview;
mod text;

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
use trisect_analysis::{Analyser, Report, Task};
use trisect_decoding::Reader;

use crate::args::Analyze;
use crate::output::Folder;
use crate::progress::Progress;

/// A kind of file that `--out` writes.
struct Export {
    suffix: &'static str,
    /// It is written if any of these was asked for.
    tasks: &'static [Task],
    contents: fn(&Report, &str) -> Result<Vec<u8>>,
}

const EXPORTS: [Export; 6] = [
    Export {
        suffix: "pitch.csv",
        tasks: &[Task::Pitch],
        contents: |report, _| Ok(text::pitch_csv(report).into()),
    },
    Export {
        suffix: "chords.lab",
        tasks: &[Task::Chords],
        contents: |report, _| Ok(text::chord_labels(report).into()),
    },
    Export {
        suffix: "beats.txt",
        tasks: &[Task::Beats],
        contents: |report, _| Ok(text::beat_labels(report).into()),
    },
    Export {
        suffix: "sections.txt",
        tasks: &[Task::Sections],
        contents: |report, _| Ok(text::section_labels(report).into()),
    },
    Export {
        suffix: "mid",
        tasks: &[Task::Chords, Task::Notes, Task::Polyphony, Task::Beats, Task::Tempo, Task::Key],
        contents: |report, _| Ok(report.to_midi()),
    },
    Export {
        suffix: "overview.png",
        tasks: &[Task::Notes, Task::Polyphony, Task::Sections],
        contents: overview::png,
    },
];

/// Returns whether it succeeded.
pub fn run(args: &Analyze) -> bool {
    let progress = Progress::default();
    progress.attempt(&args.file, || analyze(args, &progress))
}

fn analyze(args: &Analyze, progress: &Progress) -> Result<()> {
    let options = args.options();
    let mut reader = Reader::open(&args.file)?;
    let mut files = Vec::new();
    if let Some(out) = &args.out {
        let out = Folder::new(out, args.force, std::slice::from_ref(&args.file));
        let name = args.file.file_stem().unwrap_or_default();
        let is_wanted =
            |export: &&Export| export.tasks.iter().any(|task| options.tasks.contains(task));
        for export in EXPORTS.iter().filter(is_wanted) {
            files.push((export, out.stage(name, export.suffix)?));
        }
        if files.is_empty() {
            progress.say(&args.file, "--out has no file for tuning or chroma; use --json");
        }
    }

    let mut needed = options.clone();
    if !args.json && options.tasks.contains(&Task::Chords) {
        // The chart is set out in bars.
        needed.tasks.push(Task::Downbeats);
    }
    let mut analyser = Analyser::new(reader.format.rate as f32, &needed)?;
    progress.stream(&args.file, &mut reader, |block| {
        analyser.push(block);
        Ok(())
    })?;
    let report = analyser.finish();

    let title = args.file.file_name().unwrap_or_default().to_string_lossy();
    for (export, file) in &mut files {
        let contents = (export.contents)(&report, &title)?;
        file.write(|file| file.write_all(&contents))?;
    }
    crate::interrupt::check()?;
    files.into_iter().try_for_each(|(_, file)| file.publish())?;

    let printed = if args.json {
        json::object(&report, &options.tasks)
    } else {
        text::summary(&report, &title, &options.tasks)
    };
    match writeln!(std::io::stdout(), "{}", printed.trim_end()) {
        // The reader, such as `head`, has all that it wants.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot print the results"),
    }
}
