//! The gated recurrent unit (Cho and others, 2014). `training/layers.py` is its twin.

use crate::fast_math::{sigmoid, tanh};

/// Moves `state` on by a step. The other two each hold a dense layer's outputs for the reset gate,
/// the keep gate and the candidate, one after another.
#[inline(always)]
pub fn update(state: &mut [f32], from_input: &[f32], from_state: &[f32]) {
    let len = state.len();
    let [x, h] = [from_input, from_state].map(|all| [0, 1, 2].map(|n| &all[n * len..][..len]));
    for (i, state) in state.iter_mut().enumerate() {
        let reset = sigmoid(x[0][i] + h[0][i]);
        let keep = sigmoid(x[1][i] + h[1][i]);
        let candidate = tanh(x[2][i] + reset * h[2][i]);
        *state = candidate + keep * (*state - candidate);
    }
}
