//! The rhythm network: dilated convolutions over time, which look both ways (Davies and Böck,
//! EUSIPCO 2019). `training/rhythm/model.py` is its twin.

use trisect_dsp::dense::{Embedded, Weights};
use trisect_dsp::rows::{Layer, add, gathered};

use super::features::INPUTS;

static WEIGHTS: &Embedded<[u8]> = &Embedded(*include_bytes!("../../weights/rhythm.bf16"));

const CHANNELS: usize = 32;
const WIDE: usize = 64;
const TAPS: [isize; 5] = [-2, -1, 0, 1, 2];
const DILATIONS: [isize; 10] = [1, 2, 4, 8, 16, 32, 64, 3, 11, 27];
/// It scores this many tempi, evenly spaced in log over this range.
pub const TEMPI: usize = 30;
pub const BPM: [f32; 2] = [42.0, 230.0];

/// The logits of a beat, of its being the first of a bar, and of each tempo.
pub type Outputs = [f32; 2 + TEMPI];

pub struct Network {
    embed: Layer,
    blocks: [[Layer; 2]; DILATIONS.len()],
    sum_up: Layer,
    output: Layer,
}

impl Network {
    pub fn new() -> Self {
        let weights = &mut Weights::new(WEIGHTS);
        Self {
            embed: Layer::new(weights, INPUTS, CHANNELS),
            blocks: DILATIONS.map(|_| {
                [
                    Layer::new(weights, TAPS.len() * CHANNELS, WIDE),
                    Layer::new(weights, WIDE, CHANNELS),
                ]
            }),
            sum_up: Layer::new(weights, CHANNELS, WIDE),
            output: Layer::new(weights, WIDE, 2 + TEMPI),
        }
    }

    /// A long recording is run in pieces, each with all that it depends on around it.
    pub fn run(&self, inputs: &[[f32; INPUTS]]) -> Vec<Outputs> {
        const PIECE: usize = 4096;
        let reach = (TAPS[4] * DILATIONS.iter().sum::<isize>()) as usize;
        let piece = |start: usize| {
            let first = start.saturating_sub(reach);
            let outputs = self.run_whole(&inputs[first..inputs.len().min(start + PIECE + reach)]);
            outputs
                .as_chunks()
                .0
                .iter()
                .skip(start - first)
                .take(PIECE)
                .copied()
                .collect::<Vec<_>>()
        };
        (0..inputs.len()).step_by(PIECE).flat_map(piece).collect()
    }

    fn run_whole(&self, inputs: &[[f32; INPUTS]]) -> Vec<f32> {
        let mut values = self.embed.linear(inputs.as_flattened());
        for ([widen, narrow], dilation) in self.blocks.iter().zip(DILATIONS) {
            let taps = gathered::<CHANNELS>(&values, &TAPS.map(|tap| tap * dilation));
            add(&mut values, &narrow.linear(&widen.rectified(&taps)));
        }
        self.output.linear(&self.sum_up.rectified(&values))
    }
}
