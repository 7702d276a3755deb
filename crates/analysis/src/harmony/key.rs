//! The keys over time: a Viterbi path through the network's outputs and the notes that are played,
//! with a high cost for a change.

use trisect_dsp::numbers::{best, dot};
use trisect_dsp::viterbi::Viterbi;

use super::chroma::Chroma;
use super::network::{Prediction, QUALITIES};
use crate::Key;

/// A key is reported only after this many informative frames: one second.
const LEAST_FRAMES: usize = 10;
/// Added to each key's probability, so that no one frame rules a key out.
const FLOOR: f32 = 0.02;
/// The weight of the tonic triad's probability, which tells a key from its relative.
const HOME_WEIGHT: f32 = 1.5;
/// The weights of the tonic's share of the bass and of the treble. It is the most present note in
/// both (Krumhansl, 1990), even in a riff whose chords would suit another key as well.
const BASS_WEIGHT: f32 = 4.0;
const TREBLE_WEIGHT: f32 = 10.0;
/// The cost of the other mode's third in the bass. Distortion gives every fifth a major third, so
/// only the bass tells that a riff is minor.
const WRONG_THIRD_COST: f32 = 15.0;
/// High because neighbouring frames are strongly correlated, so a change needs many to support it.
const CHANGE_COST: f32 = 400.0;
/// Live, another key takes over only with a lead, which grows by this step at each change, up to the
/// limit. Otherwise the two keys of a vamp would swap with its chords.
const LEAD_STEP: f32 = 50.0;
const MOST_LEAD: f32 = 200.0;

pub struct KeyFinder {
    /// Each frame carries whether it is informative: pitched, and likely to be in a key.
    viterbi: Viterbi<bool>,
    informative_frames: usize,
    /// The frames that had a single note, counted by its pitch class.
    lone_frames: [usize; 12],
    /// For each key, how many informative frames have been decided in its favour.
    lengths: [usize; 24],
    /// The key of the present moment, once there is one, and the lead that another needs over it.
    present: Option<(usize, f32)>,
}

fn key(state: usize) -> Key {
    Key { tonic: state as u8 % 12, minor: state >= 12 }
}

impl KeyFinder {
    /// With room for this many undecided frames.
    pub fn new(frames: usize) -> Self {
        let viterbi = Viterbi::new(24, frames);
        Self {
            viterbi,
            informative_frames: 0,
            lone_frames: [0; 12],
            lengths: [0; 24],
            present: None,
        }
    }

    pub fn reset(&mut self) {
        self.viterbi.reset();
        (self.informative_frames, self.lone_frames, self.lengths) = (0, [0; 12], [0; 24]);
        self.present = None;
    }

    pub fn push(&mut self, prediction: &Prediction, chroma: &Chroma) {
        let is_informative = prediction.pitched > 0.5 && prediction.keyed > 0.5;
        self.informative_frames += usize::from(is_informative);
        if let Some(class) = chroma.lone_note.filter(|_| is_informative) {
            self.lone_frames[usize::from(class)] += 1;
        }
        let bass = prediction.bass.map(f32::exp);
        // The offset keeps a faint treble from counting.
        let treble_energy = dot(&chroma.treble, &chroma.treble) + 0.1;
        let emission = |state: usize| {
            let (tonic, minor) = (state % 12, state / 12);
            let score = (prediction.keys[state].exp() + FLOOR).ln()
                + HOME_WEIGHT * prediction.chords[tonic * QUALITIES + minor].exp()
                + BASS_WEIGHT * bass[tonic]
                + TREBLE_WEIGHT * chroma.treble[tonic].powi(2) / treble_energy
                - WRONG_THIRD_COST * bass[(tonic + 3 + minor) % 12];
            f32::from(is_informative) * score
        };
        self.viterbi.push_evenly(is_informative, (0..24).map(emission), CHANGE_COST);
        self.present = match self.present {
            None => self.has_key().then(|| (self.viterbi.leader(), LEAD_STEP)),
            Some((state, lead)) if self.viterbi.deficit(state) > lead => {
                Some((self.viterbi.leader(), MOST_LEAD.min(lead + LEAD_STEP)))
            }
            held => held,
        };
    }

    pub fn present(&self) -> Option<Key> {
        self.present.map(|(state, _)| key(state))
    }

    /// The key that has the most decided frames.
    pub fn longest(&self) -> Option<Key> {
        self.has_key().then(|| key(best(self.lengths.map(|frames| frames as f32))))
    }

    /// The key of all but the newest `lag` frames.
    pub fn decide(&mut self, lag: usize) -> impl Iterator<Item = Option<Key>> {
        let (has_key, lengths) = (self.has_key(), &mut self.lengths);
        self.viterbi.decide(lag).map(move |(is_informative, state)| {
            lengths[state] += usize::from(is_informative);
            has_key.then(|| key(state))
        })
    }

    fn has_key(&self) -> bool {
        // One note is no key, however long it is held.
        let one_note = self.lone_frames.into_iter().max().unwrap_or(0);
        self.informative_frames - one_note >= LEAST_FRAMES
    }
}
