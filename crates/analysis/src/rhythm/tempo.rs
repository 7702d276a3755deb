//! The beat's period at each moment: a Viterbi path through a tempogram, which combines the
//! autocorrelation of the beat strength with the network's tempo probabilities.

use std::ops::RangeInclusive;

use trisect_dsp::numbers::{dot, interpolate, log_softmax, refill};
use trisect_dsp::viterbi::Viterbi;

use super::features::EVERY_HOPS;
use super::network::{BPM, Outputs, TEMPI};

/// The tempogram's window and step, in frames of 10 ms.
const WINDOW: usize = 800;
const STEP: usize = 100;
/// The tempi that are tried unless the user names others, and the ratio from each to the next.
pub const USUAL_BPM: RangeInclusive<f32> = 45.0..=220.0;
const RATIO: f32 = 1.01;
/// A period's score is the mean autocorrelation at this many of its multiples.
const MULTIPLES: usize = 4;
/// A period pays for empty beats if its autocorrelation is under this share of that at twice or
/// three times its length.
const LEAST_ODD_SHARE: f32 = 0.5;
const EMPTY_BEAT_COST: f32 = 2.0;
/// The weight of the network's log probability of a tempo, and the floor of that probability.
const NETWORK_WEIGHT: f32 = 0.2;
const NETWORK_FLOOR: f32 = 0.02;
/// The metrical levels. The user may choose any of these times the tempo that is felt.
const LEVELS: [f32; 7] = [0.25, 1.0 / 3.0, 0.5, 1.0, 2.0, 3.0, 4.0];
/// The weight of the tempo prior: the squared octaves from the tempo that people tap most readily.
const PREFERENCE_WEIGHT: f32 = 0.35;
const PREFERRED_BPM: f32 = 130.0;
/// A tempo change's cost per `RATIO` step, and its cap: lower live, so a new song takes over soon.
const DRIFT_COST: f32 = 0.08;
const JUMP_COST: f32 = 8.0;
const LIVE_JUMP_COST: f32 = 3.0;

pub struct Tempo {
    bpms: Vec<f32>,
    /// Whether the user chose the range, and so the metrical level.
    is_chosen: bool,
    viterbi: Viterbi<()>,
    /// A window of strengths less their mean, and its autocorrelation.
    centred: Vec<f32>,
    curve: Vec<f32>,
}

impl Tempo {
    pub fn new(range: Option<&RangeInclusive<f32>>) -> Self {
        let (slowest, fastest) = range.cloned().unwrap_or(USUAL_BPM).into_inner();
        let bpms = std::iter::successors(Some(slowest), |bpm| Some(bpm * RATIO));
        let bpms: Vec<f32> = bpms.take_while(|&bpm| bpm <= fastest).collect();
        Self {
            is_chosen: range.is_some(),
            viterbi: Viterbi::new(bpms.len(), 1),
            centred: Vec::with_capacity(WINDOW),
            curve: vec![0.0; MULTIPLES * (6000.0 / slowest) as usize + MULTIPLES + 1],
            bpms,
        }
    }

    pub fn reset(&mut self) {
        self.viterbi.reset();
    }

    /// Writes the period in frames at every frame of a whole recording.
    pub fn of_whole(&mut self, strengths: &[f32], outputs: &[Outputs], periods: &mut Vec<f32>) {
        for centre in (0..strengths.len()).step_by(STEP) {
            let end = (centre + WINDOW / 2).max(WINDOW).min(strengths.len());
            self.push(strengths, outputs, end, JUMP_COST);
        }
        let steps: Vec<f32> = self.decide().collect();
        refill(
            periods,
            (0..strengths.len()).map(|frame| interpolate(&steps, frame as f32 / STEP as f32)),
        );
    }

    /// Live: writes the newest period at every frame of `strengths`. Call it once a step.
    pub fn of_latest(&mut self, strengths: &[f32], outputs: &[Outputs], periods: &mut Vec<f32>) {
        self.push(strengths, outputs, strengths.len(), LIVE_JUMP_COST);
        refill(
            periods,
            self.decide().flat_map(|period| std::iter::repeat_n(period, strengths.len())),
        );
    }

    fn decide(&mut self) -> impl Iterator<Item = f32> {
        self.viterbi.decide(0).map(|((), state)| 6000.0 / self.bpms[state])
    }

    /// Adds the tempogram's column for the window that ends at `end`.
    fn push(&mut self, strengths: &[f32], outputs: &[Outputs], end: usize, jump_cost: f32) {
        let start = end.saturating_sub(WINDOW);
        self.autocorrelate(&strengths[start..end]);
        let curve = &self.curve;
        let probabilities = tempo_probabilities(&outputs[start / EVERY_HOPS..end / EVERY_HOPS]);
        let probability = |bpm: f32| {
            let place = (bpm / BPM[0]).ln() / (BPM[1] / BPM[0]).ln() * (TEMPI - 1) as f32;
            interpolate(&probabilities, place)
        };
        let emission = |&bpm: &f32| {
            let multiples = (1..=MULTIPLES).map(|n| interpolate(curve, n as f32 * 6000.0 / bpm));
            let support = multiples.sum::<f32>() / MULTIPLES as f32;
            if self.is_chosen {
                return support + LEVELS.iter().map(|level| probability(level * bpm)).sum::<f32>();
            }
            let [one, two, three] = [1.0, 2.0, 3.0].map(|n| interpolate(curve, n * 6000.0 / bpm));
            let emptiness = (LEAST_ODD_SHARE * two.max(three) - one).max(0.0);
            support - EMPTY_BEAT_COST * emptiness
                + NETWORK_WEIGHT * (probability(bpm) + NETWORK_FLOOR).ln()
                - PREFERENCE_WEIGHT * (bpm / PREFERRED_BPM).log2().powi(2)
        };
        let cost = |from: usize, to: usize| jump_cost.min(DRIFT_COST * from.abs_diff(to) as f32);
        self.viterbi.push((), self.bpms.iter().map(emission), cost);
    }

    fn autocorrelate(&mut self, window: &[f32]) {
        let mean = window.iter().sum::<f32>() / window.len() as f32;
        let centred = refill(&mut self.centred, window.iter().map(|value| value - mean));
        // The offset keeps a stretch with no beats from affecting the path.
        let energy = dot(centred, centred) + 1.0;
        for (lag, value) in self.curve.iter_mut().enumerate() {
            *value = dot(centred, centred.get(lag..).unwrap_or(&[])) / energy;
        }
    }
}

/// The mean probability of each of the network's tempi.
fn tempo_probabilities(outputs: &[Outputs]) -> [f32; TEMPI] {
    /// The tempo outputs change slowly, so only one frame in this many is read.
    const EVERY: usize = 5;
    let mut means = [0.0; TEMPI];
    for [_, _, _, logs @ ..] in outputs.iter().step_by(EVERY) {
        let mut logs = *logs;
        log_softmax(&mut logs);
        let count = outputs.len().div_ceil(EVERY) as f32;
        means.iter_mut().zip(logs).for_each(|(mean, log)| *mean += log.exp() / count);
    }
    means
}
