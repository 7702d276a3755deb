//! The notes of a single line.
//!
//! A note costs, in each frame, how badly the frame repeats at the note's period: the normalised
//! sum of (s[n+p] - s[n])². To that it adds its distance from the pitch trajectory. Each note pays
//! a penalty, which an onset lifts, so that a repeated pitch comes apart.

use std::collections::VecDeque;

use trisect_dsp::numbers::{largest, median};

use super::onset::{FRAMES, Levels};
use super::segmenter::{Segment, Segmenter};
use crate::front_end::HOP_S;
use crate::pitch::Decided;
use crate::{Note, Report};

/// Label 0 is a rest, and the others are pitches in these steps from `LOWEST`.
const STEP: f32 = 0.25;
const LOWEST: f32 = 20.0;
const LABELS: usize = 312;

/// The weight of the periodicity, beside one for the trajectory.
const APERIODIC_COST: f32 = 0.3;
/// A trajectory this many semitones from a note costs in full. Vibrato stays well within it.
const FAR_SEMITONES: f32 = 1.2;
/// What a note costs in an unvoiced frame, and a rest in a voiced one.
const UNVOICED_COST: f32 = 0.9;
const REST_COST: f32 = 0.9;
const NOTE_PENALTY: f32 = 4.5;
/// A sung note pays this more, since a singer slides into a note and wavers on it.
const SUNG_PENALTY: f32 = 3.0;
const REST_PENALTY: f32 = 1.0;
/// What a note pays when it starts at a full onset. Under zero, it ends a note of the same pitch.
const ONSET_PENALTY: f32 = -0.45;
/// An attack can flutter, so no other onset counts for this many frames after a strong one.
const SETTLING_FRAMES: usize = 10;
/// A note takes over only once it is louder than the last one's release, so it began this much earlier.
const LEAD_S: f32 = 0.02;
const SHORTEST_FRAMES: usize = 6;
/// Live, a note is final this many frames after its end, and is cut at this length.
const LIVE_LAG: usize = 20;
const LONGEST_FRAMES: usize = 3000;

pub(crate) struct Melody {
    live: bool,
    /// The frame being scored is in the middle.
    around: VecDeque<Option<Decided>>,
    segmenter: Segmenter,
    /// The trajectory from frame `first` on.
    trajectory: VecDeque<Option<f32>>,
    first: usize,
    /// The frames until an onset counts again.
    settling: usize,
}

impl Melody {
    pub fn new(live: bool) -> Self {
        Self {
            live,
            around: (0..FRAMES).map(|_| None).collect(),
            segmenter: Segmenter::new(LABELS),
            trajectory: VecDeque::new(),
            first: 0,
            settling: 0,
        }
    }

    pub fn push(&mut self, decided: Option<Decided>, report: &mut Report) {
        self.around.pop_front();
        self.around.push_back(decided);
        let Some(Decided { frame, midi }) = &self.around[self.around.len() / 2] else { return };
        let onset = if self.settling > 0 { 0.0 } else { self.onset() };
        self.settling = if onset > 0.5 { SETTLING_FRAMES } else { self.settling.saturating_sub(1) };
        let unmarked = NOTE_PENALTY + SUNG_PENALTY * frame.sung;
        let note_penalty = unmarked + onset * (ONSET_PENALTY - unmarked);

        // Periodicity was measured at the candidates' fractional periods, where it peaks.
        let mut repeats = [0.0f32; LABELS];
        for candidate in &frame.candidates {
            let nearest = ((candidate.midi - LOWEST) / STEP).round() as usize;
            for repeat in repeats.iter_mut().take(nearest + 3).skip(nearest.saturating_sub(2)) {
                *repeat = repeat.max(candidate.periodicity);
            }
        }
        let top = largest(repeats);
        let cost = |label: usize| match (label, *midi) {
            (0, None) => 0.0,
            (0, Some(_)) => REST_COST,
            (_, None) => UNVOICED_COST,
            (_, Some(midi)) => {
                let distance = (pitch_of(label) - midi).abs() / FAR_SEMITONES;
                distance.min(1.0) + APERIODIC_COST * (top - repeats[label])
            }
        };
        self.segmenter.push(cost, |label| if label == 0 { REST_PENALTY } else { note_penalty });
        self.trajectory.push_back(*midi);
        if self.live && (self.first + self.trajectory.len()).is_multiple_of(3) {
            self.report(LIVE_LAG, report);
        }
    }

    pub fn finish(&mut self, report: &mut Report) {
        (0..self.around.len() / 2).for_each(|_| self.push(None, report));
        self.report(0, report);
    }

    /// From 0 to 1: how sharply the level rises at the middle frame, if no rise nearby is sharper.
    fn onset(&self) -> f32 {
        let plain = Levels::new(&self.around, |frame| frame.power);
        // Detuned voices beat, which dips one partial at a time. A new note lifts low and high alike.
        let bright = || Levels::new(&self.around, |frame| frame.bright_power);
        if plain.is_fresh_rise() { plain.strength().min(bright().strength()) } else { 0.0 }
    }

    /// Reports the notes that ended at least `lag` frames ago, and the one after them as held.
    fn report(&mut self, lag: usize, report: &mut Report) {
        let now = self.first + self.trajectory.len();
        report.held_note = None;
        for mut segment in self.segmenter.segments() {
            if segment.frames.len() > LONGEST_FRAMES && segment.frames.end + lag > now {
                segment.frames.end = now - lag;
            }
            let note = self.note(&segment);
            if segment.frames.end + lag > now {
                report.held_note = note.or(report.held_note);
            } else {
                report.notes.extend(note);
                self.trajectory.drain(..segment.frames.end - self.first);
                self.first = segment.frames.end;
                self.segmenter.settle(self.first);
            }
        }
    }

    fn note(&self, Segment { frames, label }: &Segment) -> Option<Note> {
        let points = self.trajectory.range(frames.start - self.first..frames.end - self.first);
        let is_near = |midi: &f32| *label > 0 && (midi - pitch_of(*label)).abs() < FAR_SEMITONES;
        let near: Vec<f32> = points.flatten().copied().filter(is_near).collect();
        let [start_s, end_s] = [frames.start, frames.end]
            .map(|frame| (frame as f64 * HOP_S - f64::from(LEAD_S)).max(0.0));
        (near.len() >= SHORTEST_FRAMES).then(|| Note { start_s, end_s, midi: median(near) })
    }
}

fn pitch_of(label: usize) -> f32 {
    LOWEST + label as f32 * STEP
}
