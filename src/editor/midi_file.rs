//! Exports the editor's analysis as a MIDI file, to save or to drag onto a track.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::task::Poll;

use egui::Context;
use trisect_analysis::Report;

use super::platform::dialog::{Answer, Dialog, NO_DIALOG};
use crate::listening::history::Recording;
use crate::settings::files::write_atomically;

pub const NOTHING: &str = "No notes yet: play something first";
const GAPS: &str =
    "The window could not keep up, so notes may be missing. Play it again in real time";
/// The clip starts on a bar line that comes at most this long before the first note.
const LONGEST_PICKUP_S: f64 = 4.0;

pub struct MidiFile {
    /// The folder for dragged files. They are never deleted, since a DAW may go on reading one.
    pub folder: PathBuf,
    pub saving: Option<Dialog<String>>,
}

impl MidiFile {
    pub fn new() -> Self {
        let home = std::env::home_dir().unwrap_or_else(std::env::temp_dir);
        Self { folder: home.join("Music").join("Trisect"), saving: None }
    }

    /// Opens a dialog, unless one is open.
    pub fn save(&mut self, context: &Context, clip: Clip) {
        let folder = self.folder.clone();
        let act = move |answer| write_as_answered(answer, &folder, &clip.bytes);
        self.saving.get_or_insert_with(|| {
            Dialog::save(context, "Save MIDI", ["MIDI file", "mid"], "Take", act)
        });
    }

    /// A line that says what happened, once the dialog has closed.
    pub fn poll(&mut self, context: &Context) -> Option<String> {
        let Poll::Ready(line) = self.saving.as_ref()?.poll(context) else { return None };
        self.saving = None;
        line
    }

    /// Writes a new file to be dragged. The error is a line for the user.
    pub fn stage(&self, clip: &Clip) -> Result<PathBuf, String> {
        stage(&self.folder, &clip.bytes)
    }
}

fn stage(folder: &Path, bytes: &[u8]) -> Result<PathBuf, String> {
    write_new(folder, bytes)
        .map_err(|error| format!("Cannot save in {}: {error}", folder.display()))
}

/// With no dialog, the file goes where dragged ones do. Returns a line that says what happened.
pub fn write_as_answered(answer: Answer, folder: &Path, bytes: &[u8]) -> String {
    match answer {
        Answer::Chosen(path) => match write_atomically(&path, bytes) {
            Ok(()) => format!("Saved {}", path.display()),
            Err(error) => format!("Cannot save {}: {error}", path.display()),
        },
        Answer::Cancelled => "Nothing was saved".into(),
        Answer::NoDialog => stage(folder, bytes).map_or_else(
            |line| line,
            |path| format!("{NO_DIALOG}, so it is saved as {}", path.display()),
        ),
    }
}

/// A MIDI file in memory. It borrows nothing, so the worker need not wait while it is written.
pub struct Clip {
    bytes: Vec<u8>,
    /// A message for the user, if part of the audio was dropped before analysis.
    pub warning: Option<&'static str>,
}

/// The last take (run of the host's transport), on the host's bars. If it has no notes, the whole
/// history, on the detected bars.
pub fn clip(Recording { report, take, gaps, .. }: &Recording) -> Option<Clip> {
    let clip = |bytes, span: Range<f64>| {
        // A note that has only just begun does not reach far enough into the span to be written.
        onsets(&report.excerpt(span.clone())).next()?;
        let has_gap = gaps.iter().any(|gap| gap.start < span.end && span.start < gap.end);
        Some(Clip { bytes, warning: has_gap.then_some(GAPS) })
    };
    let starts = onsets(report);
    let (first_s, last_s) = (starts.clone().reduce(f64::min)?, starts.clone().reduce(f64::max)?);
    let is_in_take =
        |start_s| take.bars.first().is_some_and(|bar| (bar.start_s..take.end_s).contains(&start_s));
    // Notes played well after the transport stopped are newer than the take, so it is not used.
    if starts.clone().any(is_in_take) && last_s < take.end_s + LONGEST_PICKUP_S {
        return clip(report.to_midi_in(&take.bars, take.end_s), take.bars[0].start_s..take.end_s);
    }
    let before = |times: &[f64]| {
        times
            .iter()
            .copied()
            .rfind(|time| (first_s - LONGEST_PICKUP_S..first_s + 0.05).contains(time))
    };
    let start_s = before(&report.downbeats).or(before(&report.beats)).unwrap_or(first_s);
    let span = start_s..report.duration_s;
    clip(report.excerpt(span.clone()).to_midi(), span)
}

/// The time of every note and hit.
fn onsets(report: &Report) -> impl Iterator<Item = f64> + Clone {
    let melody = report.notes.iter().chain(&report.held_note);
    let notes = melody.chain(&report.polyphony).chain(&report.sounding);
    notes.map(|note| note.start_s).chain(report.hits.iter().map(|hit| hit.time_s))
}

fn write_new(folder: &Path, bytes: &[u8]) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    let mut take = 0;
    loop {
        take += 1;
        let path = folder.join(format!("Take {take}.mid"));
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            file => {
                file?.write_all(bytes).inspect_err(|_| drop(fs::remove_file(&path)))?;
                return Ok(path);
            }
        }
    }
}
