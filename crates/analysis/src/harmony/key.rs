//! The keys over time: a Viterbi path through the network's outputs, with a high cost for a change.

use trisect_dsp::numbers::best;
use trisect_dsp::viterbi::Viterbi;

use super::network::{QUALITIES, Verdict};
use crate::Key;

/// A key is reported only after this many informative frames: one second.
const LEAST_FRAMES: usize = 10;
/// Added to each key's probability, so that no one frame rules a key out.
const FLOOR: f32 = 0.02;
/// The weight of the tonic triad's probability, which tells a key from its relative.
const HOME_WEIGHT: f32 = 1.5;
/// High because neighbouring frames are strongly correlated, so a change needs many to support it.
const CHANGE_COST: f32 = 250.0;

pub struct KeyFinder {
    /// Each frame carries whether it is informative: pitched, and likely to be in a key.
    viterbi: Viterbi<bool>,
    telling_frames: usize,
    /// The frames that had a single note, counted by its pitch class.
    lone_frames: [usize; 12],
    /// For each key, how many informative frames have been decided in its favour.
    lengths: [usize; 24],
}

fn key(state: usize) -> Key {
    Key { tonic: state as u8 % 12, minor: state >= 12 }
}

impl KeyFinder {
    /// With room for this many undecided frames.
    pub fn new(frames: usize) -> Self {
        let viterbi = Viterbi::new(24, frames);
        Self { viterbi, telling_frames: 0, lone_frames: [0; 12], lengths: [0; 24] }
    }

    pub fn reset(&mut self) {
        self.viterbi.reset();
        (self.telling_frames, self.lone_frames, self.lengths) = (0, [0; 12], [0; 24]);
    }

    pub fn push(&mut self, verdict: &Verdict, lone_note: Option<u8>) {
        let is_telling = verdict.pitched > 0.5 && verdict.keyed > 0.5;
        self.telling_frames += usize::from(is_telling);
        if let Some(class) = lone_note.filter(|_| is_telling) {
            self.lone_frames[usize::from(class)] += 1;
        }
        let emission = |state: usize| {
            let at_home = verdict.chords[state % 12 * QUALITIES + state / 12].exp();
            f32::from(is_telling)
                * ((verdict.keys[state].exp() + FLOOR).ln() + HOME_WEIGHT * at_home)
        };
        self.viterbi.push_evenly(is_telling, (0..24).map(emission), CHANGE_COST);
    }

    pub fn present(&self) -> Option<Key> {
        self.has_key().then(|| key(self.viterbi.leader()))
    }

    /// The key that has the most decided frames.
    pub fn longest(&self) -> Option<Key> {
        self.has_key().then(|| key(best(self.lengths.map(|frames| frames as f32))))
    }

    /// The key of all but the newest `lag` frames.
    pub fn decide(&mut self, lag: usize) -> impl Iterator<Item = Option<Key>> {
        let (has_key, lengths) = (self.has_key(), &mut self.lengths);
        self.viterbi.decide(lag).map(move |(is_telling, state)| {
            lengths[state] += usize::from(is_telling);
            has_key.then(|| key(state))
        })
    }

    fn has_key(&self) -> bool {
        // One note is no key, however long it is held.
        let one_note = self.lone_frames.into_iter().max().unwrap_or(0);
        self.telling_frames - one_note >= LEAST_FRAMES
    }
}
