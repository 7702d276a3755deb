//! Merges the notes that arise when the peaks and troughs (turns) of a wide vibrato pass for notes.
//!
//! A vibrato turns at an even pace about one pitch, and slides between its turns. A trill jumps.

use std::ops::{Range, RangeInclusive};

use crate::features::front_end::HOP_S;
use crate::{Note, Report, hz_to_midi};

/// A swing's length in frames (vibrato of about 4 to 10 Hz), and its extent in semitones. A
/// narrower vibrato is not split into notes.
const SWING_FRAMES: RangeInclusive<usize> = 5..=13;
const SWING_SEMITONES: RangeInclusive<f32> = 1.0..=3.0;
const LEAST_SWINGS: usize = 4;
/// A swing is a jump, as in a trill, if any one frame covers this share of its extent.
const STEEPEST: f32 = 0.45;
/// How far the middle of a swing may lie from that of the last.
const DRIFT_SEMITONES: f32 = 0.3;
/// A note counts as part of the vibrato if its pitch is up to this far beyond the turns.
const REACH_SEMITONES: f32 = 0.6;

/// Half a vibrato cycle: from one turn of the pitch trajectory to the next.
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
    /// Needs the whole pitch trajectory, so live results get it only through [`Self::excerpt`].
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
            // The vibrato starts and ends within the incomplete swings on either side of the run.
            let margin_s = 1.5 * f64::from(mean(|swing| swing.frames.len() as f32)) * HOP_S;
            let [start_s, end_s] = [run[0].frames.start, run[run.len() - 1].frames.end]
                .map(|frame| self.pitch[frame].time_s);
            let span_s = start_s - margin_s..end_s + margin_s;
            join(&mut self.notes, &span_s, midi, reach);
            join(&mut self.polyphony, &span_s, (midi - detuning).round(), reach);
        }
    }
}
