//! Each beat's place in its bar, and the bar's length: a best path through the metres.

use trisect_dsp::knob;
use trisect_dsp::viterbi::Viterbi;

/// The beats in a bar, and what each beat in that metre costs for its being rare.
const METRES: [(u8, f32); 4] = [(4, 0.0), (3, 0.03), (5, 0.2), (7, 0.2)];

/// A beat's place in its bar, from zero, and the beats in that bar.
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub beat: u8,
    pub of: u8,
}

pub struct Bars {
    /// Each with its cost.
    states: Vec<(Place, f32)>,
    viterbi: Viterbi<()>,
}

impl Bars {
    pub fn new() -> Self {
        let bar = |(of, cost)| (0..of).map(move |beat| (Place { beat, of }, cost));
        Self { states: METRES.into_iter().flat_map(bar).collect(), viterbi: Viterbi::default() }
    }

    /// Adds a beat, given the log odds that it is the first of a bar.
    pub fn push(&mut self, odds: f32) {
        let evidence =
            (odds + knob!("B_BIAS", 0.5)).clamp(-knob!("B_CAP", 4.0), knob!("B_CAP", 4.0));
        let step = |&(to, rarity): &(Place, f32)| {
            let cost = |from: usize| {
                let Place { beat, of } = self.states[from].0;
                if to == (Place { beat: (beat + 1) % of, of }) {
                    0.0
                } else {
                    knob!("B_JUMP", 12.0)
                }
            };
            self.viterbi.step(f32::from(to.beat == 0) * evidence - rarity, cost)
        };
        let steps = self.states.iter().map(step).collect();
        self.viterbi.push((), steps);
    }

    /// The places of the beats since the last call.
    pub fn decide(&mut self) -> Vec<Place> {
        self.viterbi.decide(0).into_iter().map(|((), state)| self.states[state].0).collect()
    }
}
