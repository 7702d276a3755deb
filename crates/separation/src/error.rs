//! Why a separator cannot be built.

use std::fmt;
use std::ops::RangeInclusive;

use trisect_dsp::format::Unsupported;

pub(crate) const PLAIN_WINDOWS: RangeInclusive<usize> = 16..=65_536;
/// Bounds frames × bins of the plain layout, and so its memory.
pub(crate) const MAX_PLAIN_CELLS: usize = 1 << 24;

/// A request that lies outside the separator's limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    /// The sample rate or the channel count is outside the limits.
    Format(Unsupported),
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
            Self::Format(limit) => limit.fmt(f),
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
