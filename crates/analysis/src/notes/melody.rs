//! The notes of a single line.
//!
//! In each frame, a note costs its distance from the pitch trajectory plus the frame's aperiodicity
//! at the note's period (from the NSDF). Starting a note costs a penalty too. An onset on its key
//! removes that penalty, so that repeated notes of one pitch are split. The keyboard network's
//! onsets count only as far as the level has an attack, since it detects a bowed note early, and
//! twice.

use std::collections::VecDeque;

use trisect_dsp::numbers::{largest, largest_of, median};

use super::attack::{self, Levels};
use super::keyboard::KEYS;
use super::polyphony::Onset;
use super::segmenter::{Segment, Segmenter};
use crate::features::front_end::HOP_S;
use crate::pitch::Decided;
use crate::{Note, Report};

/// Label 0 is a rest, and the others are pitches in these steps from `LOWEST`.
const STEP: f32 = 0.25;
const LOWEST: f32 = 20.0;
const LABELS: usize = 312;

/// The weight of the aperiodicity cost. The distance from the trajectory has a weight of one.
const APERIODIC_COST: f32 = 0.3;
/// The distance cost saturates this many semitones from a note. Vibrato stays well within that.
const FAR_SEMITONES: f32 = 1.2;
/// What a note costs in an unvoiced frame, and a rest in a voiced one.
const UNVOICED_COST: f32 = 0.9;
const REST_COST: f32 = 0.9;
const NOTE_PENALTY: f32 = 4.5;
/// A sung note pays this more, since a singer slides into a note and wavers on it.
const SUNG_PENALTY: f32 = 3.0;
const REST_PENALTY: f32 = 1.0;
/// The onset probability at which an onset has its full effect on the penalty.
const FULL_ONSET: f32 = 0.55;
/// The penalty for starting a note at a full onset. It is negative, so it splits a repeated pitch.
const ONSET_PENALTY: f32 = -0.45;
/// An onset counts only if the melody reaches its key within this many frames.
const AHEAD_FRAMES: usize = attack::AHEAD;
/// An attack can flutter, so no other onset counts for this many frames after a strong one.
const SETTLING_FRAMES: usize = 10;
/// In its first frames the pitch may slide or be misread, so their costs have this weight.
const UNSURE_FRAMES: usize = 6;
const UNSURE_WEIGHT: f32 = 0.5;
/// The network misses the onsets of pure tones under this pitch, such as an 808's. For a note that
/// is that low and this periodic, a leap in level is an onset.
const DEEP: f32 = 43.0;
const PURE: f32 = 0.9;
/// A note is found only once it is louder than the last one's release, so its start is moved back
/// by this much.
const LEAD_FRAMES: usize = 2;
const LEAD_S: f64 = LEAD_FRAMES as f64 * HOP_S;
const SHORTEST_FRAMES: usize = 6;
/// A note's velocity comes from the loudest of this many frames at its start.
const ATTACK_FRAMES: usize = 12;
/// Live, a note is final this many frames after its end, and is cut at this length.
const LIVE_LAG: usize = 20;
const LONGEST_FRAMES: usize = 3000;
/// Live capacities: frames not yet part of a final note, and queued onsets.
const MOST_OPEN_FRAMES: usize = LONGEST_FRAMES + 2 * LIVE_LAG;
const MOST_ONSETS: usize = 4 * KEYS;

pub(crate) struct Melody {
    live: bool,
    /// The frame being scored, and those after it.
    ahead: VecDeque<Option<Decided>>,
    /// The keyboard network's onsets, from the frame being scored onwards.
    pub onsets: VecDeque<Onset>,
    levels: Levels,
    segmenter: Segmenter,
    /// The pitch and the power from frame `first` on.
    trajectory: VecDeque<(Option<f32>, f32)>,
    first: usize,
    /// The frame at which a long note was last cut, and that note's first frame.
    last_cut: Option<(usize, usize)>,
    /// The frames until an onset counts again.
    settling: usize,
    /// Scratch buffers: the best segmentation, and the pitches of one of its notes.
    segments: Vec<Segment>,
    pitches: Vec<f32>,
}

impl Melody {
    pub fn new(live: bool) -> Self {
        Self {
            live,
            ahead: (0..=AHEAD_FRAMES).map(|_| None).collect(),
            onsets: VecDeque::with_capacity(MOST_ONSETS),
            levels: Levels::default(),
            segmenter: Segmenter::new(LABELS, MOST_OPEN_FRAMES),
            trajectory: VecDeque::with_capacity(MOST_OPEN_FRAMES),
            first: 0,
            last_cut: None,
            settling: 0,
            segments: Vec::with_capacity(MOST_OPEN_FRAMES),
            pitches: Vec::with_capacity(MOST_OPEN_FRAMES),
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.ahead.iter_mut().for_each(|frame| *frame = None);
        self.onsets.clear();
        self.levels = Levels::default();
        self.segmenter.reset();
        self.trajectory.clear();
        (self.first, self.last_cut, self.settling) = (0, None, 0);
    }

    pub fn push(&mut self, decided: Option<Decided>, report: &mut Report) {
        self.levels.push(decided.as_ref().map_or(0.0, |decided| decided.frame.power));
        self.ahead.pop_front();
        self.ahead.push_back(decided);
        let onset = self.onset();
        let Some(Decided { frame, midi }) = &self.ahead[0] else { return };
        self.settling = if onset > 0.5 { SETTLING_FRAMES } else { self.settling.saturating_sub(1) };
        let weight =
            if SETTLING_FRAMES - self.settling < UNSURE_FRAMES { UNSURE_WEIGHT } else { 1.0 };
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
        let top = largest_of(&repeats);
        let cost = |label: usize| match (label, *midi) {
            (0, None) => 0.0,
            (0, Some(_)) => REST_COST,
            (_, None) => UNVOICED_COST,
            (_, Some(midi)) => {
                let distance = (pitch_of(label) - midi).abs() / FAR_SEMITONES;
                distance.min(1.0) + APERIODIC_COST * (top - repeats[label])
            }
        };
        let penalty = |label: usize| if label == 0 { REST_PENALTY } else { note_penalty };
        self.segmenter.push(|label| weight * cost(label), penalty);
        self.trajectory.push_back((*midi, frame.power));
        if self.live && (self.first + self.trajectory.len()).is_multiple_of(3) {
            self.report(LIVE_LAG, report);
        }
    }

    pub fn finish(&mut self, report: &mut Report) {
        (0..AHEAD_FRAMES).for_each(|_| self.push(None, report));
        self.report(0, report);
    }

    /// The time of the frame that was scored `lag` frames ago, with its note and its pitch by the
    /// best cut so far. `lag` is under `LIVE_LAG`.
    pub fn at(&mut self, lag: usize) -> (f64, Option<(Note, Option<f32>)>) {
        let Some(index) = self.trajectory.len().checked_sub(lag + 1) else { return (0.0, None) };
        let (frame, pitch) = (self.first + index, self.trajectory[index].0);
        self.segmenter.cut(&mut self.segments);
        let segment = self.segments.iter().find(|one| one.frames.contains(&frame)).cloned();
        let time_s = |frame: usize| frame as f64 * HOP_S - LEAD_S;
        let note = segment.and_then(|segment| {
            let start_s = time_s(self.true_start(segment.frames.start)).max(0.0);
            Some((Note { start_s, ..self.note(&segment)? }, pitch))
        });
        (time_s(frame), note)
    }

    /// Where the note began that has a segment from this frame on.
    fn true_start(&self, frame: usize) -> usize {
        self.last_cut.filter(|cut| cut.0 == frame).map_or(frame, |cut| cut.1)
    }

    /// From 0 to 1: how surely a note starts at the frame being scored.
    fn onset(&mut self) -> f32 {
        let struck = self.struck() / FULL_ONSET;
        let is_deep = |Decided { frame, midi }: &Decided| {
            let own = frame.candidates.iter().find(|candidate| Some(candidate.midi) == *midi);
            own.is_some_and(|own| own.midi < DEEP && own.periodicity > PURE)
        };
        if self.settling > 0 {
            0.0
        } else if self.ahead[AHEAD_FRAMES].as_ref().is_some_and(is_deep)
            && self.levels.leaps(LEAD_FRAMES)
        {
            1.0
        } else {
            struck.min(self.levels.attack())
        }
    }

    /// The onset probability, at the frame being scored, of the key that the melody moves to next.
    fn struck(&mut self) -> f32 {
        let now_s = (self.first + self.trajectory.len()) as f64 * HOP_S - LEAD_S;
        let due = self.onsets.iter().take_while(|onset| onset.time_s < now_s + HOP_S / 2.0).count();
        let ahead = self.ahead.range(2..).flatten().filter_map(|frame| frame.midi);
        let is_ahead = |onset: &Onset| ahead.clone().any(|midi| (midi - onset.midi).abs() < 0.8);
        largest(self.onsets.drain(..due).filter(is_ahead).map(|onset| onset.probability))
    }

    /// Reports the notes that ended at least `lag` frames ago, and the one after them as held.
    fn report(&mut self, lag: usize, report: &mut Report) {
        let now = self.first + self.trajectory.len();
        report.held_note = None;
        self.segmenter.cut(&mut self.segments);
        for index in 0..self.segments.len() {
            let mut segment = self.segments[index].clone();
            if segment.frames.len() > LONGEST_FRAMES && segment.frames.end + lag > now {
                segment.frames.end = now - lag;
                self.last_cut = Some((segment.frames.end, self.true_start(segment.frames.start)));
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

    fn note(&mut self, Segment { frames, label }: &Segment) -> Option<Note> {
        let points = self.trajectory.range(frames.start - self.first..frames.end - self.first);
        let is_near = |midi: &f32| *label > 0 && (midi - pitch_of(*label)).abs() < FAR_SEMITONES;
        let near = &mut self.pitches;
        near.clear();
        near.extend(points.clone().filter_map(|point| point.0).filter(is_near));
        let [start_s, end_s] =
            [frames.start, frames.end].map(|frame| (frame as f64 * HOP_S - LEAD_S).max(0.0));
        let amplitude = (2.0 * largest(points.take(ATTACK_FRAMES).map(|point| point.1))).sqrt();
        (near.len() >= SHORTEST_FRAMES).then(|| Note::new(start_s..end_s, median(near), amplitude))
    }
}

fn pitch_of(label: usize) -> f32 {
    LOWEST + label as f32 * STEP
}
