//! Two narrow layers that run on each bin alone.
//!
//! A [`Dense`] layer has an output in each lane of a vector, which wastes most of them on so few
//! outputs. Here each lane is a bin.

use pulp::Simd;
use trisect_dsp::lanes::{Lanes, Place};
use trisect_dsp::simd::MAX_LANES;

use crate::{Dense, Weights};

/// The hidden units that are summed at once, in registers.
const GROUP: usize = 8;

/// A rectified hidden layer, and `N` outputs.
pub struct Pointwise<const N: usize> {
    /// For each group of hidden units, its biases and then its weights for each input.
    hidden: Vec<Vec<[f32; GROUP]>>,
    /// The outputs' biases, and their weights for each hidden unit.
    biases: [f32; N],
    outputs: Vec<[f32; N]>,
}

impl<const N: usize> Pointwise<N> {
    /// Takes two layers of the weights. The hidden units must be a multiple of eight.
    pub fn new(weights: &mut Weights) -> Self {
        let (hidden, output) = (weights.dense(), weights.dense());
        let mut outputs = unpack(&output, 0);
        Self {
            hidden: (0..output.inputs()).step_by(GROUP).map(|at| unpack(&hidden, at)).collect(),
            biases: outputs.remove(0),
            outputs,
        }
    }

    /// The multiply-adds for one bin.
    pub fn cost(&self) -> usize {
        self.outputs.len() * (self.hidden[0].len() + N)
    }

    /// The outputs for one vector of bins. `inputs` has a row of `bins` for each input. Each of the
    /// `contexts` is added to the outputs and then to the hidden units, with its weight in each bin of
    /// the widest vector around those.
    #[inline(always)]
    pub fn run<'a, S: Simd>(
        &self,
        at: Place<S>,
        (inputs, bins): (&[f32], usize),
        contexts: impl Iterator<Item = (&'a [f32], &'a [f32])> + Clone,
    ) -> [Lanes<S>; N] {
        let (mut outputs, mut within) = (splat(at, &self.biases), at);
        within.start %= MAX_LANES;
        for (context, shares) in contexts.clone() {
            add_scaled(at, &mut outputs, &context[..N], within.load(shares));
        }
        for (group, weights) in self.hidden.iter().enumerate() {
            let mut sums = splat(at, &weights[0]);
            for (row, weights) in weights[1..].iter().enumerate() {
                add_scaled(at, &mut sums, weights, at.after(row * bins).load(inputs));
            }
            for (context, shares) in contexts.clone() {
                add_scaled(
                    at,
                    &mut sums,
                    &context[N + group * GROUP..][..GROUP],
                    within.load(shares),
                );
            }
            for (sum, weights) in sums.into_iter().zip(&self.outputs[group * GROUP..][..GROUP]) {
                add_scaled(at, &mut outputs, weights, sum.max(at.splat(0.0)));
            }
        }
        outputs
    }
}

/// The biases of `M` outputs from the `first` on, and then their weights for each input.
fn unpack<const M: usize>(layer: &Dense, first: usize) -> Vec<[f32; M]> {
    let mut rows = vec![[0.0; M]; 1 + layer.inputs()];
    for output in 0..M {
        rows.iter_mut().zip(layer.weights_of(first + output)).for_each(|(row, w)| row[output] = w);
    }
    rows
}

#[inline(always)]
fn splat<S: Simd, const M: usize>(at: Place<S>, values: &[f32; M]) -> [Lanes<S>; M] {
    let mut vectors = [at.splat(0.0); M];
    for (vector, &value) in vectors.iter_mut().zip(values) {
        *vector = at.splat(value);
    }
    vectors
}

#[inline(always)]
fn add_scaled<S: Simd>(at: Place<S>, sums: &mut [Lanes<S>], weights: &[f32], input: Lanes<S>) {
    for (sum, &weight) in sums.iter_mut().zip(weights) {
        *sum = input.mul_add(at.splat(weight), *sum);
    }
}
