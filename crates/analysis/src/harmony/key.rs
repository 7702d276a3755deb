//! The keys over time: a best path through the network's verdicts, on which a change is dear.

use trisect_dsp::knob;
use trisect_dsp::numbers::best;
use trisect_dsp::viterbi::Viterbi;

use super::network::Verdict;
use crate::Key;

/// The frames that a key needs: one second.
const LEAST_FRAMES: usize = 10;

#[derive(Default)]
pub struct KeyFinder {
    /// Each frame holds whether it said anything of the key.
    viterbi: Viterbi<bool>,
    telling_frames: usize,
    /// The decided frames that each key has had.
    lengths: [usize; 24],
}

fn key(state: usize) -> Key {
    Key { tonic: state as u8 % 12, minor: state >= 12 }
}

impl KeyFinder {
    pub fn hear(&mut self, [plain, full]: &[Verdict; 2]) {
        let is_telling = full.pitched > 0.5 && full.keys[24].exp() < 0.5;
        self.telling_frames += usize::from(is_telling);
        let share = knob!("K_FULL", 0.5);
        let emission = |state: usize| {
            let floor = knob!("K_FLOOR", 0.02);
            let [plain, full] =
                [plain, full].map(|verdict| (verdict.keys[state].exp() + floor).ln());
            f32::from(is_telling)
                * (plain + share * (full - plain) + f32::from(state >= 12) * knob!("K_MINOR", 0.0))
        };
        self.viterbi.push_evenly(is_telling, knob!("K_COST", 250.0), (0..24).map(emission));
    }

    pub fn present(&self) -> Option<Key> {
        self.if_heard(best(self.viterbi.scores().iter().copied()))
    }

    /// Of the frames decided so far.
    pub fn longest(&self) -> Option<Key> {
        self.if_heard(best(self.lengths.map(|frames| frames as f32)))
    }

    /// The key of all but the newest `lag` frames.
    pub fn decide(&mut self, lag: usize) -> Vec<Option<Key>> {
        let decided = self.viterbi.decide(lag);
        decided
            .iter()
            .for_each(|&(is_telling, state)| self.lengths[state] += usize::from(is_telling));
        decided.into_iter().map(|(_, state)| self.if_heard(state)).collect()
    }

    fn if_heard(&self, state: usize) -> Option<Key> {
        (self.telling_frames >= LEAST_FRAMES).then(|| key(state))
    }
}
