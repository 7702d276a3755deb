//! The melody as keys and pitch bends.

use crate::{Note, PitchPoint, Report, hz_to_midi};

/// The range of the pitch wheel, which is General MIDI's.
pub const BEND_SEMITONES: f32 = 2.0;
/// A note that stays this close to its key is written without pitch bends.
const PLAIN_SEMITONES: f32 = 0.25;
/// Two notes merge into one bent note if the pitch glides between them by less than this per 10 ms.
const GLIDE_SEMITONES: f32 = 0.1;
/// Where one note meets the next, the pitch may belong to either for this long.
const EDGE_S: f64 = 0.04;

pub struct Bent {
    pub note: Note,
    /// Times, and semitones from the note's key. It is empty for a plain note.
    pub bends: Vec<(f64, f32)>,
}

pub fn bent_notes(report: &Report) -> Vec<Bent> {
    let detuning = report.detuning();
    let points = |start_s: f64, end_s: f64| -> &[PitchPoint] {
        let [first, last] =
            [start_s, end_s].map(|edge| report.pitch.partition_point(|p| p.time_s < edge));
        &report.pitch[first..last.max(first)]
    };
    let is_glide = |at_s: f64| {
        let around = points(at_s - 2.0 * EDGE_S, at_s + 2.0 * EDGE_S);
        let steps = || around.windows(2).map(|pair| 12.0 * (pair[1].hz / pair[0].hz).log2());
        steps().all(|step| step.abs() < GLIDE_SEMITONES)
            && steps().sum::<f32>().abs() > PLAIN_SEMITONES
    };
    let mut notes: Vec<Note> = Vec::new();
    for &note in report.notes.iter().chain(&report.held_note) {
        let midi = (note.midi - detuning).round();
        match notes.last_mut() {
            Some(last)
                if note.start_s - last.end_s < 0.005
                    && (midi - last.midi).abs() <= BEND_SEMITONES
                    && is_glide(note.start_s) =>
            {
                last.end_s = note.end_s;
            }
            _ => notes.push(Note { midi, ..note }),
        }
    }
    let bend = |note: Note| {
        let offset =
            |point: &PitchPoint| (point.time_s, hz_to_midi(point.hz) - detuning - note.midi);
        let inside = points(note.start_s + EDGE_S, note.end_s - EDGE_S / 2.0).iter().map(offset);
        let mut bends: Vec<_> = inside.filter(|bend| bend.1.abs() < BEND_SEMITONES + 0.5).collect();
        match bends.iter().any(|bend| bend.1.abs() > PLAIN_SEMITONES) {
            true => bends[0].0 = note.start_s,
            false => bends.clear(),
        }
        Bent { note, bends }
    };
    notes.into_iter().map(bend).collect()
}
