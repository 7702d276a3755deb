//! Inference: a dense layer, a GRU, and a dense layer over both. `training/model.py` is its twin.

use pulp::Simd;

use super::bands::BANDS;
use crate::fast_math::{sigmoid, tanh};
use crate::simd::{Aligned, vectors, vectors_mut};

const HIDDEN: usize = 128;
const OUTPUTS: usize = 3 * BANDS;
/// Outputs computed together, in registers. The weights are stored in panels this wide.
const PANEL: usize = 48;
/// `HIDDEN`, padded to whole panels.
const EMBEDDING: usize = HIDDEN.next_multiple_of(PANEL);

#[repr(C, align(32))]
struct AlignedBytes<T: ?Sized>(T);

static LIVE: &AlignedBytes<[u8]> = &AlignedBytes(*include_bytes!("../../weights/live.f32"));
static STUDIO: &AlignedBytes<[u8]> = &AlignedBytes(*include_bytes!("../../weights/studio.f32"));
const _: () = assert!(cfg!(target_endian = "little"), "the weights are little-endian");

/// A set of weights, trained for one geometry.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Model {
    Live,
    Studio,
}

pub(crate) struct Network {
    /// For the embedding, the GRU's input, the GRU's state and the output.
    layers: [Dense; 4],
    /// The embedding of the inputs, then the GRU's state.
    activations: Aligned,
    from_input: Aligned,
    from_state: Aligned,
    outputs: Aligned,
}

impl Network {
    pub fn new(model: Model, inputs: usize) -> Self {
        let mut weights: &[f32] = bytemuck::cast_slice(match model {
            Model::Live => &LIVE.0,
            Model::Studio => &STUDIO.0,
        });
        // Reading every page now keeps page faults off the audio thread.
        std::hint::black_box(weights.iter().step_by(1024).sum::<f32>());
        let shapes = [
            (inputs, EMBEDDING),
            (EMBEDDING, 3 * HIDDEN),
            (HIDDEN, 3 * HIDDEN),
            (EMBEDDING + HIDDEN, OUTPUTS),
        ];
        let layers = shapes.map(|(inputs, outputs)| {
            let (layer, rest) = weights.split_at((1 + inputs) * outputs);
            weights = rest;
            Dense(layer)
        });
        Self {
            layers,
            activations: Aligned::zeros(EMBEDDING + HIDDEN),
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

    /// Every band's a, then every band's b, then every band's c.
    pub fn outputs(&self) -> &[f32] {
        &self.outputs
    }

    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, inputs: &[f32]) {
        let [embed, gate_input, gate_state, output] = &self.layers;
        let (embedding, state) = self.activations.split_at_mut(EMBEDDING);
        embed.apply(simd, inputs, embedding);
        for value in embedding.iter_mut() {
            *value = value.max(0.0);
        }
        gate_input.apply(simd, embedding, &mut self.from_input);
        gate_state.apply(simd, state, &mut self.from_state);
        let (x, h) = (&self.from_input[..3 * HIDDEN], &self.from_state[..3 * HIDDEN]);
        for (i, state) in state[..HIDDEN].iter_mut().enumerate() {
            let reset = sigmoid(x[i] + h[i]);
            let keep = sigmoid(x[HIDDEN + i] + h[HIDDEN + i]);
            let candidate = tanh(x[2 * HIDDEN + i] + reset * h[2 * HIDDEN + i]);
            *state = candidate + keep * (*state - candidate);
        }
        output.apply(simd, &self.activations, &mut self.outputs);
    }
}

/// Panel after panel, each a row of biases and then a row of weights for every input.
struct Dense(&'static [f32]);

impl Dense {
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, inputs: &[f32], outputs: &mut [f32]) {
        let width = PANEL / S::F32_LANES;
        let panels = self.0.chunks_exact((1 + inputs.len()) * PANEL);
        for (panel, outputs) in panels.zip(outputs.chunks_exact_mut(PANEL)) {
            let (biases, rows) = vectors::<S>(panel).split_at(width);
            let mut sums = [simd.splat_f32s(0.0); PANEL];
            let sums = &mut sums[..width];
            sums.copy_from_slice(biases);
            for (&input, row) in inputs.iter().zip(rows.chunks_exact(width)) {
                let input = simd.splat_f32s(input);
                for (sum, &weight) in sums.iter_mut().zip(row) {
                    *sum = simd.mul_add_e_f32s(input, weight, *sum);
                }
            }
            vectors_mut::<S>(outputs).copy_from_slice(sums);
        }
    }
}
