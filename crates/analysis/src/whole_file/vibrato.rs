//! Joins the notes that the turns of a wide vibrato were taken for.
//!
//! A vibrato turns at an even pace about one pitch, and slides between its turns. A trill jumps.

use std::ops::{Range, RangeInclusive};

use crate::features::front_end::HOP_S;
use crate::{Note, Report, hz_to_midi};

/// The frames from one turn to the next, for 4 to 9 Hz, and the semitones. A narrower vibrato
/// makes no notes.
const SWING_FRAMES: RangeInclusive<usize> = 5..=13;
const SWING_SEMITONES: RangeInclusive<f32> = 1.0..=3.0;
const LEAST_SWINGS: usize = 4;
/// No frame takes more than this share of a swing.
const STEEPEST: f32 = 0.45;
/// How far the middle of a swing may lie from that of the last.
const DRIFT_SEMITONES: f32 = 0.3;
/// A note is one of its turns up to this far beyond them.
const REACH_SEMITONES: f32 = 0.6;

/// The way from one turn of the trajectory to the next.
struct Swing {
    frames: Range<usize>,
    middle: f32,
    semitones: f32,
}

fn swings(pitches: &[f32]) -> Vec<Swing> {
    let steps: Vec<f32> = pitches.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let (mut swings, mut start) = (Vec::new(), 0);
    // A step to or from an unvoiced frame is not finite, and stands alone.
    for run in steps.chunk_by(|a, b| (a * b).is_finite() && (*a > 0.0) == (*b > 0.0)) {
        let (frames, semitones) = (start..start + run.len(), run.iter().sum::<f32>().abs());
        start = frames.end;
        let slides = run.iter().all(|step| step.abs() < STEEPEST * semitones);
        if slides && SWING_FRAMES.contains(&run.len()) && SWING_SEMITONES.contains(&semitones) {
            swings.push(Swing {
                middle: 0.5 * (pitches[frames.start] + pitches[frames.end]),
                frames,
                semitones,
            });
        }
    }
    swings
}

/// Makes one note, at `midi`, of those that sound near it during a span.
fn join(notes: &mut Vec<Note>, span_s: &Range<f64>, midi: f32, reach: f32) {
    let is_turn = |note: &Note| {
        let shared_s = note.end_s.min(span_s.end) - note.start_s.max(span_s.start);
        let is_mostly_within = shared_s > 0.5 * (note.end_s - note.start_s);
        let distance = (note.midi - midi).abs();
        (is_mostly_within && distance < reach) || (shared_s > 0.15 && distance < 0.5)
    };
    let Some(first) = notes.iter().position(is_turn) else { return };
    let turns: Vec<Note> = notes.extract_if(first.., |note| is_turn(note)).collect();
    let end_s = turns.iter().map(|turn| turn.end_s).fold(0.0, f64::max);
    let start_s = turns.iter().map(|turn| turn.start_s).fold(end_s, f64::min);
    notes.insert(first, Note { start_s, end_s, midi, ..turns[0] });
}

impl Report {
    /// It needs the whole trajectory, so live analysis leaves it to an excerpt.
    pub(crate) fn join_vibrato(&mut self) {
        let pitches: Vec<f32> = self
            .pitch
            .iter()
            .map(|point| if point.hz > 0.0 { hz_to_midi(point.hz) } else { f32::NAN })
            .collect();
        let detuning = self.detuning();
        let goes_on = |a: &Swing, b: &Swing| {
            b.frames.start <= a.frames.end + 2 && (a.middle - b.middle).abs() < DRIFT_SEMITONES
        };
        for run in swings(&pitches).chunk_by(goes_on).filter(|run| run.len() >= LEAST_SWINGS) {
            let mean = |of: fn(&Swing) -> f32| run.iter().map(of).sum::<f32>() / run.len() as f32;
            let (midi, reach) =
                (mean(|swing| swing.middle), mean(|swing| swing.semitones) / 2.0 + REACH_SEMITONES);
            // It starts and ends somewhere in the swings on either side.
            let margin_s = 1.5 * f64::from(mean(|swing| swing.frames.len() as f32)) * HOP_S;
            let [start_s, end_s] = [run[0].frames.start, run[run.len() - 1].frames.end]
                .map(|frame| self.pitch[frame].time_s);
            let span_s = start_s - margin_s..end_s + margin_s;
            join(&mut self.notes, &span_s, midi, reach);
            join(&mut self.polyphony, &span_s, (midi - detuning).round(), reach);
        }
    }
}
