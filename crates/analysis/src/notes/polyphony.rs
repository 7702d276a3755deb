//! Notes that sound together. Each starts at a peak in the network's onset probability, and lasts
//! while the key is likely to sound.

use std::collections::VecDeque;

use trisect_dsp::numbers::largest;
use trisect_dsp::schedule::Work;

use super::keyboard::{Activations, DELAY, KEYS, Keyboard, LOWEST_KEY};
use crate::Note;
use crate::features::front_end::HOP_S;
use crate::features::peaks::Peak;
use crate::features::pitch_frames::{EVERY_HOPS, PitchFrame};

const FRAME_S: f64 = EVERY_HOPS as f64 * HOP_S;
/// The onset probability that starts a note, and the lower one that is passed to the melody.
const STRUCK: f32 = 0.4;
const NOTICED: f32 = 0.1;
/// The higher threshold for an onset with another explanation: the octave below has a likelier
/// onset, or the key is already sounding and its amplitude has grown by less than `GROWTH`.
const SURELY_STRUCK: f32 = 0.85;
const GROWTH: f32 = 1.08;
/// How many earlier frames an onset's amplitude is compared with, to measure its growth.
const EARLIER_FRAMES: usize = 4;
/// A note ends once its probability of sounding is under this for two frames.
const SOUNDING: f32 = 0.3;
/// A note that fades in has no onset, so it starts once it is this probable for this many frames.
const SWELLING: f32 = 0.75;
const SWELL_FRAMES: usize = 15;
const SHORTEST_S: f64 = 0.06;
/// The frame being decided before any has been analysed.
const FIRST_FRAME: i64 = -2 - DELAY as i64;

/// An onset: a peak in the probability that a key was struck.
#[derive(Clone, Copy)]
pub(crate) struct Onset {
    pub time_s: f64,
    pub midi: f32,
    pub probability: f32,
}

pub(crate) struct Polyphony {
    keyboard: Keyboard,
    /// The frame being decided is in the middle.
    activations: [[Activations; KEYS]; 3],
    /// The amplitude of each key's first three harmonics, in the frames around that frame.
    amplitudes: VecDeque<[f32; KEYS]>,
    /// The index of the frame being decided.
    now: i64,
    notes: [Option<Note>; KEYS],
    /// For a key that has no note: for how many frames it has seemed to sound.
    swells: [usize; KEYS],
}

impl Polyphony {
    pub fn new() -> Self {
        Self {
            keyboard: Keyboard::new(),
            activations: [[Activations::default(); KEYS]; 3],
            amplitudes: vec![[0.0; KEYS]; EARLIER_FRAMES + DELAY].into(),
            now: FIRST_FRAME,
            notes: [None; KEYS],
            swells: [0; KEYS],
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.keyboard.reset();
        self.amplitudes.iter_mut().for_each(|frame| frame.fill(0.0));
        self.activations = [[Activations::default(); KEYS]; 3];
        (self.now, self.notes, self.swells) = (FIRST_FRAME, [None; KEYS], [0; KEYS]);
    }

    /// `tuning` is in semitones from A4 = 440 Hz. Calls `end` with each note that ends.
    pub fn push(
        &mut self,
        work: &mut Work,
        frame: &PitchFrame,
        tuning: f32,
        mut end: impl FnMut(Note),
        mut add_onset: impl FnMut(Onset),
    ) {
        let Some((views, peaks)) = frame.views().zip(frame.peaks()) else { return };
        let sharp = (3.0 * tuning).round() as isize;
        let Some(activations) = self.keyboard.step(work, views, sharp) else { return };
        self.activations.rotate_left(1);
        self.activations[2] = activations;
        self.amplitudes.pop_front();
        self.amplitudes.push_back(amplitudes(peaks, tuning));
        self.now += 1;
        for key in 0..KEYS {
            if let Some(onset) = self.follow(key, &mut end) {
                add_onset(Onset { midi: onset.midi + tuning, ..onset });
            }
        }
    }

    /// The notes that have not ended yet.
    pub fn sounding(&self) -> impl Iterator<Item = Note> {
        let now_s = self.now as f64 * FRAME_S;
        self.notes
            .iter()
            .flatten()
            .map(move |&note| Note { end_s: now_s.max(note.start_s), ..note })
    }

    /// Starts, repeats or ends one key's note at the frame being decided.
    fn follow(&mut self, key: usize, end: impl FnOnce(Note)) -> Option<Onset> {
        let [before, here, after] = self.activations.each_ref().map(|frame| frame[key]);
        let (now_s, midi) = (self.now as f64 * FRAME_S, (LOWEST_KEY + key) as f32);
        let is_peak = here.struck > before.struck.max(NOTICED) && here.struck >= after.struck;
        let onset = is_peak.then(|| {
            let lean =
                (after.struck - before.struck) / (before.struck + here.struck + after.struck);
            Onset {
                time_s: (now_s + f64::from(lean) * FRAME_S).max(0.0),
                midi,
                probability: here.struck,
            }
        });
        let is_overtone = key >= 12 && self.notes[key - 12].is_some();
        let is_swelling = self.notes[key].is_none() && !is_overtone && here.sounding > SWELLING;
        self.swells[key] = if is_swelling { self.swells[key] + 1 } else { 0 };

        let is_young = self.notes[key].is_some_and(|note| now_s - note.start_s < SHORTEST_S);
        let start_s = match &onset {
            Some(onset) if self.is_struck(key, onset.probability) && !is_young => {
                Some(onset.time_s)
            }
            _ => {
                (self.swells[key] >= SWELL_FRAMES).then_some(now_s - SWELL_FRAMES as f64 * FRAME_S)
            }
        };
        if start_s.is_some() || (here.sounding.max(after.sounding) < SOUNDING && !is_young) {
            let amplitude = self.amplitude(key);
            let next = start_s.map(|start_s| Note::new(start_s.max(0.0)..now_s, midi, amplitude));
            if let Some(last) = std::mem::replace(&mut self.notes[key], next) {
                end(Note { end_s: start_s.unwrap_or(now_s), ..last });
            }
        }
        onset
    }

    fn is_struck(&self, key: usize, probability: f32) -> bool {
        let is_overtone =
            key >= 12 && self.activations.iter().any(|frame| frame[key - 12].struck > probability);
        let mut earlier = self.amplitudes.range(..EARLIER_FRAMES);
        let is_held = self.notes[key].is_some()
            && earlier.all(|frame| GROWTH * frame[key] > self.amplitude(key));
        probability > if is_overtone || is_held { SURELY_STRUCK } else { STRUCK }
    }

    fn amplitude(&self, key: usize) -> f32 {
        largest(self.amplitudes.range(EARLIER_FRAMES..).map(|frame| frame[key]))
    }
}

fn amplitudes(peaks: &[Peak], tuning: f32) -> [f32; KEYS] {
    // The second and third harmonics lie 12 and 19 keys up.
    let mut powers = [0.0; KEYS + 19];
    for peak in peaks {
        let key = ((peak.midi - tuning + 0.5) as usize).wrapping_sub(LOWEST_KEY);
        powers.get_mut(key).into_iter().for_each(|power| *power += peak.amplitude.powi(2));
    }
    std::array::from_fn(|key| {
        (powers[key] + powers[key + 12] / 2.0 + powers[key + 19] / 3.0).sqrt()
    })
}
