//! The sample rates and channel counts that all of Trisect takes.

use std::fmt;
use std::ops::RangeInclusive;

/// In Hz.
pub const SAMPLE_RATES: RangeInclusive<f32> = 1000.0..=768_000.0;
/// Of one stream.
pub const CHANNELS: RangeInclusive<usize> = 1..=32;

/// The limit that a stream passes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unsupported {
    /// It is outside [`SAMPLE_RATES`].
    SampleRate(f32),
    /// It is outside [`CHANNELS`].
    Channels(usize),
}

/// Refuses what lies outside the limits.
pub fn check(sample_rate: f32, channels: usize) -> Result<(), Unsupported> {
    if !SAMPLE_RATES.contains(&sample_rate) {
        return Err(Unsupported::SampleRate(sample_rate));
    }
    CHANNELS.contains(&channels).then_some(()).ok_or(Unsupported::Channels(channels))
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SampleRate(rate) => {
                let (low, high) = SAMPLE_RATES.into_inner();
                write!(f, "a sample rate of {rate} Hz is outside {low} to {high} Hz")
            }
            Self::Channels(count) => {
                let (low, high) = CHANNELS.into_inner();
                write!(f, "{count} channels is outside {low} to {high}")
            }
        }
    }
}

impl std::error::Error for Unsupported {}
