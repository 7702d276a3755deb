//! The sample rates and channel counts that all of Trisect takes.

use std::ops::RangeInclusive;

/// In Hz.
pub const SAMPLE_RATES: RangeInclusive<f32> = 1000.0..=768_000.0;
/// Of one stream.
pub const CHANNELS: RangeInclusive<usize> = 1..=32;

/// The limit that a stream passes.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unsupported {
    /// It is outside [`SAMPLE_RATES`].
    #[error(
        "a sample rate of {0} Hz is outside {low} to {high} Hz",
        low = SAMPLE_RATES.start(), high = SAMPLE_RATES.end()
    )]
    SampleRate(f32),
    /// It is outside [`CHANNELS`].
    #[error("{0} channels is outside {low} to {high}", low = CHANNELS.start(), high = CHANNELS.end())]
    Channels(usize),
}

/// Refuses what lies outside the limits.
pub fn check(sample_rate: f32, channels: usize) -> Result<(), Unsupported> {
    if !SAMPLE_RATES.contains(&sample_rate) {
        return Err(Unsupported::SampleRate(sample_rate));
    }
    CHANNELS.contains(&channels).then_some(()).ok_or(Unsupported::Channels(channels))
}
