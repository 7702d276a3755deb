//! Why a separator cannot be built.

use std::fmt;

use trisect_dsp::format::{self, Unsupported};

#[cfg(doc)]
use crate::Separator;
use crate::geometry::{MAX_PLAIN_CELLS, PLAIN_WINDOWS};

/// A request that lies outside the separator's limits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The sample rate is outside [`Separator::SAMPLE_RATES`].
    SampleRate(f32),
    /// The channel count is outside [`Separator::CHANNELS`].
    Channels(usize),
    /// The plain layout's window is odd, too short or too long.
    Window(usize),
    /// The plain layout's hop is zero, or more than half its window.
    Hop(usize),
    /// The plain layout's time filter covers more frames than fit in memory.
    TooManyFrames(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SampleRate(rate) => Unsupported::SampleRate(*rate).fmt(f),
            Self::Channels(count) => Unsupported::Channels(*count).fmt(f),
            Self::Window(length) => {
                let (low, high) = PLAIN_WINDOWS.into_inner();
                write!(f, "the window must be an even number from {low} to {high}, not {length}")
            }
            Self::Hop(hop) => write!(f, "the hop must be from 1 to half the window, not {hop}"),
            Self::TooManyFrames(frames) => write!(
                f,
                "a time filter of {frames} frames holds more than {MAX_PLAIN_CELLS} values; \
                 use a longer hop or a shorter time"
            ),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) fn check_format(sample_rate: f32, channels: usize) -> Result<(), Error> {
    format::check(sample_rate, channels).map_err(|limit| match limit {
        Unsupported::SampleRate(rate) => Error::SampleRate(rate),
        Unsupported::Channels(count) => Error::Channels(count),
    })
}
