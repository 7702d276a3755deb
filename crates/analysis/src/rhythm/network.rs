//! The rhythm network: non-causal dilated convolutions over time (a TCN; Davies and Böck,
//! EUSIPCO 2019). It mirrors `training/rhythm/model.py`.

use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_nn::table::{Padded, add};
use trisect_nn::{CHANNELS, Dense, Input, Weights, weight_file};

use super::features::INPUTS;

const WIDE: usize = 64;
const TAPS: [isize; 5] = [-2, -1, 0, 1, 2];
const DILATIONS: [isize; 10] = [1, 2, 4, 8, 16, 32, 64, 3, 11, 27];
const WIDEST_TAP: usize = 2 * 64;
/// An output depends on the inputs up to this many frames away: twice the sum of the dilations.
pub const REACH: usize = 336;
/// It scores this many tempi, evenly spaced in log over this range.
pub const TEMPI: usize = 29;
pub const BPM: [f32; 2] = [42.0, 230.0];

/// The logits of a beat, of that beat being a downbeat, of compound time, and of each tempo.
pub type Outputs = [f32; 3 + TEMPI];

pub struct Network {
    embed: Dense,
    blocks: [[Dense; 2]; DILATIONS.len()],
    sum_up: Dense,
    output: Dense,
    /// Each has a row for every frame. The blocks add their results to `values`.
    values: Padded,
    wide: Aligned,
    narrow: Aligned,
}

impl Network {
    /// It takes up to this many `frames` in one piece.
    pub fn new(frames: usize) -> Self {
        let weights = &mut Weights::new(weight_file!("rhythm"));
        Self {
            embed: weights.dense(),
            blocks: DILATIONS.map(|_| [weights.dense().rectified(), weights.dense()]),
            sum_up: weights.dense().rectified(),
            output: weights.dense(),
            values: Padded::new(frames, CHANNELS, WIDEST_TAP),
            wide: Aligned::zeros(frames * WIDE),
            narrow: Aligned::zeros(frames * CHANNELS),
        }
    }

    /// Adds the `outputs` that are missing, reading up to `reach` frames around them. A long
    /// recording is run in pieces.
    pub fn run(&mut self, inputs: &[[f32; INPUTS]], reach: usize, outputs: &mut Vec<Outputs>) {
        while outputs.len() < inputs.len() {
            let first = outputs.len().saturating_sub(reach);
            let end = inputs.len().min(first + self.narrow.len() / CHANNELS);
            let whole = if end == inputs.len() { end } else { end - reach };
            outputs
                .extend(&self.run_piece(&inputs[first..end])[outputs.len() - first..whole - first]);
        }
    }

    fn run_piece(&mut self, inputs: &[[f32; INPUTS]]) -> &[Outputs] {
        let (work, values) = (&mut Work::all(), &mut self.values);
        let wide = &mut self.wide[..inputs.len() * WIDE];
        let narrow = &mut self.narrow[..inputs.len() * CHANNELS];
        values.set_rows(inputs.len());
        self.embed.apply(work, &[Input::rows(inputs.as_flattened(), INPUTS)], values);
        for ([widen, reduce], dilation) in self.blocks.iter().zip(DILATIONS) {
            widen.apply(work, &TAPS.map(|tap| values.shifted(tap * dilation)), wide);
            reduce.apply(work, &[Input::rows(wide, WIDE)], narrow);
            add(values, narrow);
        }
        self.sum_up.apply(work, &[values.shifted(0)], wide);
        self.output.apply(work, &[Input::rows(wide, WIDE)], narrow);
        narrow.as_chunks().0
    }
}
