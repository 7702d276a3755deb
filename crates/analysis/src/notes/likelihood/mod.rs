//! Notes that sound together, with no network: each frame's likeliest set, smoothed over time and
//! cut at onsets.

mod model;

use std::collections::VecDeque;

use trisect_dsp::numbers::{best, largest};

use self::model::{Model, NOTES};
use crate::Note;
use crate::features::front_end::{Framer, HOP_S, Hop};
use crate::features::peaks::{Peak, PeakFinder};

/// The window is 128 ms. The melody's is too short to part the notes of a chord.
const WINDOW: usize = 2048;
const EVERY_HOPS: usize = 2;
const FRAME_S: f64 = EVERY_HOPS as f64 * HOP_S;
/// The frames seen before and after the one being decided.
const BEHIND: usize = 6;
const AHEAD: usize = 9;

/// How much the level that counts as loud falls in each frame.
const LEVEL_KEEP: f32 = 0.98;
/// A frame's evidence for a note is capped here, so that no one frame starts it.
const EVIDENCE_CAP: f32 = 1.3;
/// The mean evidence ahead that a note needs, to start with an attack.
const STRUCK_EVIDENCE: f32 = 0.5;
/// A note with no attack must keep that evidence for this many frames, and grow this much in them.
const SWELL_FRAMES: usize = 15;
const SWELL_GROWTH: f32 = 3.0;
/// An attack is a rise by this share of the note's new level. A sounding note needs more.
const ATTACK_RISE: f32 = 0.62;
const REPEAT_RISE: f32 = 0.28;
/// A rise counts more where all the notes rise together, and less where it may be two partials
/// beating: by this power of the frame's share of the rises around it.
const TOGETHER_POWER: f32 = 0.7;
/// A level climbs fastest this long after the onset, since attacks take time.
const LEAD_S: f32 = 0.027;
/// A note ends when its mean evidence ahead falls under this.
const HOLD_EVIDENCE: f32 = 0.05;
const SHORTEST_S: f64 = 0.07;

#[derive(Clone, Copy, Default)]
struct Reading {
    evidence: f32,
    /// The summed amplitude of the note's first harmonics.
    level: f32,
}

pub(crate) struct Likelihood {
    framer: Framer,
    finder: PeakFinder,
    peaks: Vec<Peak>,
    model: Model,
    level: f32,
    frames: VecDeque<[Reading; NOTES.end]>,
    /// The index of the frame being decided.
    now: i64,
    notes: [Option<Note>; NOTES.end],
    /// For a note that has evidence and no start: for how many frames, and from what level.
    swells: [(usize, f32); NOTES.end],
}

impl Likelihood {
    pub fn new() -> Self {
        let finder = PeakFinder::new(WINDOW, 4500.0);
        let peaks = finder.peak_buffer();
        Self {
            framer: Framer::new(7),
            finder,
            model: Model::new(peaks.capacity()),
            peaks,
            level: 0.0,
            frames: vec![[Reading::default(); NOTES.end]; BEHIND + 1 + AHEAD].into(),
            now: -1 - AHEAD as i64,
            notes: [None; NOTES.end],
            swells: [(0, 0.0); NOTES.end],
        }
    }

    /// `tuning` is in semitones from A4 = 440 Hz. Appends finished notes to `ended`.
    pub fn push(&mut self, hop: &Hop, tuning: f32, ended: &mut Vec<Note>) {
        if !self.framer.push(hop, EVERY_HOPS as i64) {
            return;
        }
        let peaks = &mut self.peaks;
        self.finder.find(self.framer.frame(), peaks);
        peaks.iter_mut().for_each(|peak| peak.midi -= tuning);
        self.level =
            largest(peaks.iter().map(|peak| peak.amplitude)).max(LEVEL_KEEP * self.level).max(1e-9);

        let mut readings = [Reading::default(); NOTES.end];
        // The second and third harmonics lie 12 and 19 keys up.
        let mut keys = [0.0f32; NOTES.end + 19];
        for peak in &*peaks {
            if let Some(key) = keys.get_mut((peak.midi + 0.5) as usize) {
                *key = key.max(peak.amplitude);
            }
        }
        for note in NOTES {
            readings[note].level = keys[note] + keys[note + 12] / 2.0 + keys[note + 19] / 3.0;
        }
        for (note, evidence) in self.model.search(peaks, self.level) {
            readings[note].evidence = evidence.min(EVIDENCE_CAP);
        }
        self.frames.pop_front();
        self.frames.push_back(readings);
        self.now += 1;

        let flux = |index: usize| {
            let (before, after) = (&self.frames[index - 1], &self.frames[index + 1]);
            before.iter().zip(after).map(|(old, new)| (new.level - old.level).max(0.0)).sum::<f32>()
        };
        let fluxes: [f32; BEHIND + AHEAD - 1] = std::array::from_fn(|index| flux(1 + index));
        let share = largest(fluxes[BEHIND - 2..=BEHIND].iter().copied()) * fluxes.len() as f32
            / (fluxes.iter().sum::<f32>() + 1e-12);
        let together = (0.5 * share).powf(TOGETHER_POWER);
        NOTES.for_each(|note| self.follow(note, together, ended));
    }

    /// The notes that have not ended yet.
    pub fn sounding(&self) -> impl Iterator<Item = Note> {
        self.notes.iter().flatten().copied()
    }

    /// Starts, repeats or ends one note at the frame being decided.
    fn follow(&mut self, note: usize, together: f32, ended: &mut Vec<Note>) {
        let level = |index: usize| self.frames[index][note].level;
        let ahead = self.frames.range(BEHIND + 1..BEHIND + 8).map(|frame| frame[note].evidence);
        let evidence = ahead.sum::<f32>() / 7.0;
        if evidence <= STRUCK_EVIDENCE && self.notes[note].is_none() {
            self.swells[note] = (0, level(BEHIND + 1));
            return;
        }
        // A level climbs fastest as the window's centre passes the onset.
        let slope = |index: usize| level(index + 1) - level(index - 1);
        let steepest = BEHIND - 4 + best((BEHIND - 4..BEHIND + 5).map(slope));
        let after = largest((BEHIND + 1..BEHIND + 4).map(level));
        let before = (BEHIND - 3..BEHIND).map(level).fold(f32::INFINITY, f32::min);
        let rise =
            if steepest == BEHIND { together * (after - before) / after.max(1e-12) } else { 0.0 };

        let now_s = (self.now as f64 * FRAME_S - f64::from(LEAD_S)).max(0.0);
        let starts = match self.notes[note] {
            Some(Note { start_s, .. }) => {
                now_s - start_s > SHORTEST_S && rise > REPEAT_RISE && evidence > STRUCK_EVIDENCE
            }
            None => rise > ATTACK_RISE,
        };
        let (frames, first_level) = &mut self.swells[note];
        *frames = if self.notes[note].is_none() { *frames + 1 } else { 0 };
        let from = |start_s: f64| Note::new(start_s.max(0.0)..now_s, note as f32, after);
        if !starts && *frames >= SWELL_FRAMES && level(BEHIND) > SWELL_GROWTH * *first_level {
            self.notes[note] = Some(from(now_s - (*frames - 1) as f64 * FRAME_S));
        }
        self.notes[note].iter_mut().for_each(|note| note.end_s = now_s);
        if starts || evidence < HOLD_EVIDENCE {
            let last = std::mem::replace(&mut self.notes[note], starts.then(|| from(now_s)));
            ended.extend(last.filter(|note| now_s - note.start_s > SHORTEST_S));
        }
    }
}
