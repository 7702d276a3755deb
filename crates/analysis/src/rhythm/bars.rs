//! Each beat's place in its bar, and the bar's length, by Viterbi decoding over the metres.

use trisect_dsp::viterbi::Viterbi;

use super::pulse::Beat;

/// Each with a cost per beat that penalises the rarer ones.
pub const METRES: [(Metre, f32); 7] = [
    (Metre { beats: 4, is_compound: false }, 0.0),
    (Metre { beats: 3, is_compound: false }, 0.03),
    (Metre { beats: 5, is_compound: false }, 0.2),
    (Metre { beats: 7, is_compound: false }, 0.2),
    (Metre { beats: 4, is_compound: true }, 0.0),
    (Metre { beats: 2, is_compound: true }, 0.3),
    (Metre { beats: 3, is_compound: true }, 0.1),
];
/// The weight of the log odds of compound time. Neighbouring beats' are far from independent.
const COMPOUND_WEIGHT: f32 = 0.3;
/// Those odds are of the beat that is felt. In compound time, a faster one than this is one of its
/// three parts, as when the user has chosen such a range.
const FASTEST_COMPOUND_BPM: f32 = 145.0;
/// Downbeat log odds are taken relative to their running mean, or a pulse with no accents would get
/// the longest bars. This is the mean's starting value, and its rate for each beat.
const USUAL_ODDS: f32 = -2.0;
const MEAN_RATE: f32 = 0.1;
/// The log odds are clamped to plus or minus this.
const SUREST_ODDS: f32 = 4.0;
/// The cost of any transition but to the next beat, as at an irregular bar or a change of metre.
const BREAK_COST: f32 = 20.0;

#[derive(Clone, Copy, PartialEq)]
pub struct Metre {
    pub beats: u8,
    /// Whether each beat has three even parts.
    pub is_compound: bool,
}

/// A beat's place in its bar, from zero, and that bar's metre.
#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub beat: u8,
    pub of: Metre,
}

pub struct Bars {
    /// Each place in each metre, with that metre's cost per beat.
    states: Vec<(Place, f32)>,
    /// Each beat carries its time.
    viterbi: Viterbi<f64>,
    mean_odds: f32,
}

impl Bars {
    /// With room for this many undecided beats.
    pub fn new(beats: usize) -> Self {
        let bar =
            |(of, cost): (Metre, f32)| (0..of.beats).map(move |beat| (Place { beat, of }, cost));
        let states: Vec<_> = METRES.into_iter().flat_map(bar).collect();
        Self { viterbi: Viterbi::new(states.len(), beats), states, mean_odds: USUAL_ODDS }
    }

    pub fn reset(&mut self) {
        self.viterbi.reset();
        self.mean_odds = USUAL_ODDS;
    }

    pub fn push(&mut self, time_s: f64, beat: &Beat, bpm: Option<f32>) {
        let [first, compound] =
            [beat.first_odds, beat.compound_odds].map(|odds| odds.clamp(-SUREST_ODDS, SUREST_ODDS));
        let compound = if bpm > Some(FASTEST_COMPOUND_BPM) { -SUREST_ODDS } else { compound };
        let evidence = first - self.mean_odds;
        self.mean_odds += MEAN_RATE * evidence;
        let emission = |&(place, rarity): &(Place, f32)| {
            f32::from(place.beat == 0) * evidence - rarity
                + f32::from(place.of.is_compound) * COMPOUND_WEIGHT * compound
        };
        let cost = |from: usize, to: usize| {
            let Place { beat, of } = self.states[from].0;
            if self.states[to].0 == (Place { beat: (beat + 1) % of.beats, of }) {
                0.0
            } else {
                BREAK_COST
            }
        };
        self.viterbi.push(time_s, self.states.iter().map(emission), cost);
    }

    /// The times and places of the beats since the last call.
    pub fn decide(&mut self) -> impl Iterator<Item = (f64, Place)> {
        self.viterbi.decide(0).map(|(time_s, state)| (time_s, self.states[state].0))
    }
}
