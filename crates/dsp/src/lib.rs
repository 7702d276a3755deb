//! What Trisect's libraries share. This crate is internal: none of it is promised.

pub mod dense;
pub mod fast_math;
pub mod gru;
pub mod numbers;
mod real_fft;
pub mod ring;
pub mod rows;
pub mod simd;
pub mod stft;
pub mod viterbi;
