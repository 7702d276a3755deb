//! The signal processing that Trisect's libraries share. This crate is internal: none of it is
//! promised.

pub mod bands;
pub mod complex;
pub mod delay;
pub mod dtw;
pub mod fast_math;
pub mod fft;
pub mod format;
pub mod hann;
pub mod history;
pub mod lanes;
pub mod loudness;
pub mod median;
pub mod nsdf;
pub mod numbers;
pub mod resampler;
mod running_level;
pub mod schedule;
pub mod simd;
pub mod spectrum;
pub mod stft;
pub mod viterbi;
