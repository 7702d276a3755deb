//! A network over one row: a dense layer, a GRU, and a dense layer over both.

use trisect_dsp::schedule::Work;

use crate::{Gru, Input, Layer, Weights};

/// Its sizes are those of its weights.
pub struct Recurrent {
    embed: Layer,
    /// The network's only memory.
    pub gru: Gru,
    output: Layer,
}

impl Recurrent {
    /// Takes four layers of the weights.
    pub fn new(weights: &mut Weights) -> Self {
        Self {
            embed: weights.dense().rectified().over(1),
            gru: Gru::new(weights, 1),
            output: weights.dense().over(1),
        }
    }

    /// Takes one frame.
    pub fn step(&mut self, work: &mut Work, inputs: &[Input]) {
        self.embed.run(work, inputs);
        self.gru.step(work, &[self.embed.output()]);
        self.output.run(work, &[self.embed.output(), self.gru.output()]);
    }

    /// The outputs for the last frame.
    #[inline]
    pub fn outputs(&self) -> &[f32] {
        &self.output
    }
}
