//! Hears a whole frame at once: a dense layer, a GRU, and a dense layer over both.

use pulp::Simd;
use trisect_dsp::dense::{Dense, Weights, rectify};
use trisect_dsp::gru;
use trisect_dsp::simd::Aligned;

const PANEL: usize = 64;

pub(crate) struct Recurrent {
    /// For the embedding, the GRU's input, the GRU's state and the output.
    layers: [Dense<PANEL>; 4],
    /// The embedding of the inputs, then the GRU's state.
    activations: Aligned,
    from_input: Aligned,
    from_state: Aligned,
    pub outputs: Aligned,
}

impl Recurrent {
    pub fn new(weights: &mut Weights, [inputs, hidden, outputs]: [usize; 3]) -> Self {
        let (gates, outputs) = ((hidden, 3 * hidden), outputs.next_multiple_of(PANEL));
        let shapes = [(inputs, hidden), gates, gates, (2 * hidden, outputs)];
        Self {
            layers: shapes.map(|shape| weights.take(shape)),
            activations: Aligned::zeros(2 * hidden),
            from_input: Aligned::zeros(3 * hidden),
            from_state: Aligned::zeros(3 * hidden),
            outputs: Aligned::zeros(outputs),
        }
    }

    pub fn reset(&mut self) {
        self.activations.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.activations.copy_from_slice(&other.activations);
    }

    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, inputs: &[f32]) -> &[f32] {
        let [embed, gate_input, gate_state, output] = &self.layers;
        let (embedding, state) = self.activations.split_at_mut(embed.shape().1);
        embed.apply(simd, inputs, embedding);
        rectify(embedding);
        gate_input.apply(simd, embedding, &mut self.from_input);
        gate_state.apply(simd, state, &mut self.from_state);
        gru::update(state, &self.from_input, &self.from_state);
        output.apply(simd, &self.activations, &mut self.outputs);
        &self.outputs
    }
}
