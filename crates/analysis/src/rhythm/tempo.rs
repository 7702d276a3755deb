//! The beat's period at each moment: a best path through an autocorrelation tempogram.

use trisect_dsp::numbers::{dot, interpolate};
use trisect_dsp::viterbi::Viterbi;

/// The tempogram's window and step, in frames of 10 ms.
pub const WINDOW: usize = 800;
const STEP: usize = 50;
/// Tempi from 45 bpm up in steps of 1 %, to 220 bpm.
const SLOWEST_PERIOD: f32 = 6000.0 / 45.0;
const TEMPI: usize = 160;
/// A period is supported by this many of its multiples.
const MULTIPLES: usize = 4;
/// And by its half or its third, since beats are usually divided.
const DIVISION_WEIGHT: f32 = 0.19;
/// Among tempi that fit, those near this one are preferred, give or take this many octaves.
const PREFERRED_BPM: f32 = 130.0;
const PREFERENCE_OCTAVES: f32 = 1.3;
/// The cost of drifting by 1 %, and the most that any change costs.
const DRIFT_COST: f32 = 0.08;
const JUMP_COST: f32 = 10.0;
/// Under this mean support along the path, there is no pulse.
const LEAST_SUPPORT: f32 = 0.09;

fn period(state: usize) -> f32 {
    SLOWEST_PERIOD / 1.01f32.powi(state as i32)
}

/// The period in frames at every frame, or `None` if the novelty has no pulse.
pub fn periods(novelty: &[f32]) -> Option<Vec<f32>> {
    let preference: Vec<f32> = (0..TEMPI)
        .map(|state| {
            (-0.5 * ((6000.0 / period(state) / PREFERRED_BPM).log2() / PREFERENCE_OCTAVES).powi(2))
                .exp()
        })
        .collect();
    let mut viterbi = Viterbi::default();
    // Live analysis brings no more than a window, which would be the same column at every step.
    let centres = if novelty.len() <= WINDOW { 1 } else { novelty.len() };
    for centre in (0..centres).step_by(STEP) {
        let end = (centre + WINDOW / 2).max(WINDOW).min(novelty.len());
        let support = support(&novelty[end.saturating_sub(WINDOW)..end]);
        let step = |to: usize| {
            let cost = |from: usize| JUMP_COST.min(DRIFT_COST * from.abs_diff(to) as f32);
            viterbi.step(support[to] * preference[to], cost)
        };
        let steps = (0..TEMPI).map(step).collect();
        viterbi.push(support, steps);
    }
    let path = viterbi.decide(0);
    let support =
        path.iter().map(|(support, state)| support[*state]).sum::<f32>() / path.len() as f32;
    // Chance alone gives a short recording more support.
    let needed = LEAST_SUPPORT * (2.0 * WINDOW as f32 / novelty.len() as f32).max(1.0).sqrt();
    let periods: Vec<f32> = path.iter().map(|&(_, state)| period(state)).collect();
    let at = |frame: usize| interpolate(&periods, frame as f32 / STEP as f32);
    (support > needed).then(|| (0..novelty.len()).map(at).collect())
}

/// One column of the tempogram.
fn support(window: &[f32]) -> Vec<f32> {
    let mean = window.iter().sum::<f32>() / window.len() as f32;
    let centred: Vec<f32> = window.iter().map(|value| value - mean).collect();
    let energy = dot(&centred, &centred).max(1e-9);
    let lags = 0..=MULTIPLES * SLOWEST_PERIOD as usize + MULTIPLES;
    let curve: Vec<f32> =
        lags.map(|lag| dot(&centred, centred.get(lag..).unwrap_or(&[])) / energy).collect();
    let of_period = |period: f32| {
        let at = |multiple: f32| interpolate(&curve, multiple * period);
        let multiples: f32 = (1..=MULTIPLES).map(|multiple| at(multiple as f32)).sum();
        (multiples + DIVISION_WEIGHT * at(0.5).max(at(1.0 / 3.0))) / MULTIPLES as f32
    };
    (0..TEMPI).map(period).map(of_period).collect()
}
