//! Saves what the editor has heard as a MIDI file.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use trisect_analysis::Report;

/// `Music/Trisect` in the user's home folder.
pub fn folder() -> PathBuf {
    std::env::home_dir().unwrap_or_else(std::env::temp_dir).join("Music").join("Trisect")
}

/// Writes a new file in `folder`, and returns a line that says what happened.
pub fn save(mut report: Report, folder: &Path) -> String {
    let Report { notes, polyphony, held_note, sounding, chords, beats, .. } = &mut report;
    let mut notes: Vec<_> =
        notes.iter_mut().chain(polyphony).chain(held_note).chain(sounding).collect();
    let Some(first_s) = notes.iter().map(|note| note.start_s).reduce(f64::min) else {
        return "No notes to save yet: play something first".to_owned();
    };
    // The file starts with the music: on the beat before its first note, if one is close.
    let beat_s = beats.iter().copied().rfind(|beat| (first_s - 1.5..first_s + 0.05).contains(beat));
    let origin_s = beat_s.unwrap_or(first_s);
    beats.retain(|&beat| beat >= origin_s);
    chords.retain(|span| span.end_s > origin_s);
    let edges = notes.iter_mut().flat_map(|note| [&mut note.start_s, &mut note.end_s]);
    let edges =
        edges.chain(chords.iter_mut().flat_map(|span| [&mut span.start_s, &mut span.end_s]));
    edges.chain(beats).for_each(|time_s| *time_s = (*time_s - origin_s).max(0.0));

    match write_new(folder, &report.to_midi()) {
        Ok(path) => format!("Saved {}", path.display()),
        Err(error) => format!("Cannot save in {}: {error}", folder.display()),
    }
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
