//! The gated recurrent unit (Cho and others, 2014).

use pulp::Simd;
use trisect_dsp::fast_math::{sigmoid_on, tanh_on};
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::vectorize;

use crate::{Input, Layer, Weights};

/// The cost of one sigmoid or tanh, in [`Work`] units.
pub(crate) const ACTIVATION_COST: usize = 20;

/// A GRU for each row of a table.
pub struct Gru {
    /// Each gives the reset gate, the keep gate and the candidate, one after another.
    from_input: Layer,
    from_state: Layer,
    /// Whether `from_state` is ready for the next step.
    is_prepared: bool,
    state: Aligned,
}

impl Gru {
    /// Takes two layers of the weights.
    pub fn new(weights: &mut Weights, rows: usize) -> Self {
        let [from_input, from_state] = [(); 2].map(|()| weights.dense().over(rows));
        let state = Aligned::zeros(from_input.len() / 3);
        Self { from_input, from_state, is_prepared: false, state }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.state.fill(0.0);
        self.is_prepared = false;
    }

    /// Takes over the state of a GRU of the same size.
    pub fn set_state(&mut self, state: &[f32]) {
        self.state.copy_from_slice(state);
        self.is_prepared = false;
    }

    /// A row for each unit.
    pub fn state(&self) -> &[f32] {
        &self.state
    }

    /// The state, as a layer's input.
    pub fn output(&self) -> Input<'_> {
        Input::rows(&self.state, self.from_input.width() / 3)
    }

    /// Computes the next step's recurrent term ahead of time. That step must then run in one call.
    pub fn prepare(&mut self, work: &mut Work) {
        self.recall(work, None);
        work.step(0, || self.is_prepared = true);
    }

    /// Moves the state on by one frame.
    pub fn step(&mut self, work: &mut Work, inputs: &[Input]) {
        if !std::mem::take(&mut self.is_prepared) {
            self.recall(work, None);
        }
        self.update(work, inputs);
    }

    /// The same, for a GRU whose gates read `beside` after its own state.
    pub fn step_beside(&mut self, work: &mut Work, inputs: &[Input], beside: Input) {
        self.recall(work, Some(beside));
        self.update(work, inputs);
    }

    fn recall(&mut self, work: &mut Work, beside: Option<Input>) {
        let own = Input::rows(&self.state, self.from_state.width() / 3);
        match beside {
            Some(beside) => self.from_state.run(work, &[own, beside]),
            None => self.from_state.run(work, &[own]),
        }
    }

    fn update(&mut self, work: &mut Work, inputs: &[Input]) {
        self.from_input.run(work, inputs);
        work.step(ACTIVATION_COST * self.from_input.len(), || {
            let width = self.from_input.width();
            let gates =
                self.from_input.chunks_exact(width).zip(self.from_state.chunks_exact(width));
            vectorize!(|simd| for (state, (x, h)) in
                self.state.chunks_exact_mut(width / 3).zip(gates)
            {
                update_row(simd, state, x, h);
            });
        });
    }
}

/// Works in runs of a fixed length, which the compiler turns into whole vectors.
#[inline(always)]
fn update_row<S: Simd>(_: S, state: &mut [f32], from_input: &[f32], from_state: &[f32]) {
    let (x, h) = (from_input.as_chunks::<16>().0, from_state.as_chunks::<16>().0);
    let (keeps, candidates) = (x.len() / 3, 2 * x.len() / 3);
    for (run, state) in state.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        let (x, h) = (
            [x[run], x[keeps + run], x[candidates + run]],
            [h[run], h[keeps + run], h[candidates + run]],
        );
        for (i, state) in state.iter_mut().enumerate() {
            let (reset, keep) =
                (sigmoid_on::<S>(x[0][i] + h[0][i]), sigmoid_on::<S>(x[1][i] + h[1][i]));
            let candidate = tanh_on::<S>(x[2][i] + reset * h[2][i]);
            *state = candidate + keep * (*state - candidate);
        }
    }
}
