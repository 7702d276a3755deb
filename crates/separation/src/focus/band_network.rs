//! The network that hears the whole spectrum in bands: a dense layer, a GRU, and a dense layer
//! over both.

use pulp::Simd;
use trisect_dsp::dense::{Dense, Weights, rectify};
use trisect_dsp::gru;
use trisect_dsp::simd::Aligned;

use super::bands::BANDS;
use super::low_end::CHANNELS;

const HIDDEN: usize = 128;
const PANEL: usize = 64;
const OUTPUTS: usize = (3 * BANDS + CHANNELS).next_multiple_of(PANEL);

pub(super) struct BandNetwork {
    /// For the embedding, the GRU's input, the GRU's state and the output.
    layers: [Dense<PANEL>; 4],
    /// The embedding of the inputs, then the GRU's state.
    activations: Aligned,
    from_input: Aligned,
    from_state: Aligned,
    outputs: Aligned,
}

impl BandNetwork {
    pub fn new(weights: &mut Weights, inputs: usize) -> Self {
        let gates = (HIDDEN, 3 * HIDDEN);
        let shapes = [(inputs, HIDDEN), gates, gates, (2 * HIDDEN, OUTPUTS)];
        Self {
            layers: shapes.map(|shape| weights.take(shape)),
            activations: Aligned::zeros(2 * HIDDEN),
            from_input: Aligned::zeros(3 * HIDDEN),
            from_state: Aligned::zeros(3 * HIDDEN),
            outputs: Aligned::zeros(OUTPUTS),
        }
    }

    pub fn reset(&mut self) {
        self.activations.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.activations.copy_from_slice(&other.activations);
    }

    /// Returns the rows a, b and c, and what the low-end network is told of the frame.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, inputs: &[f32]) -> (&[[f32; BANDS]], &[f32]) {
        let [embed, gate_input, gate_state, output] = &self.layers;
        let (embedding, state) = self.activations.split_at_mut(HIDDEN);
        embed.apply(simd, inputs, embedding);
        rectify(embedding);
        gate_input.apply(simd, embedding, &mut self.from_input);
        gate_state.apply(simd, state, &mut self.from_state);
        gru::update(&mut state[..HIDDEN], &self.from_input, &self.from_state);
        output.apply(simd, &self.activations, &mut self.outputs);
        let (coefficients, context) = self.outputs.split_at(3 * BANDS);
        (coefficients.as_chunks().0, &context[..CHANNELS])
    }
}
