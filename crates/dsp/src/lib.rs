//! What Trisect's libraries share. This crate is internal: none of it is promised.

pub mod dense;
pub mod fast_math;
pub mod gru;
pub mod numbers;
pub mod ring;
pub mod rows;
pub mod simd;
pub mod stft;
pub mod viterbi;

/// TEMPORARY
#[macro_export]
macro_rules! knob {
    ($name:literal, $default:expr) => {{
        static V: std::sync::LazyLock<f32> = std::sync::LazyLock::new(|| {
            std::env::var($name).ok().and_then(|v| v.parse().ok()).unwrap_or($default)
        });
        *V
    }};
}
