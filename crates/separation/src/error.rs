//! Why a separator cannot be built.

use std::ops::RangeInclusive;

use trisect_dsp::format::Unsupported;

pub(crate) const PLAIN_WINDOWS: RangeInclusive<usize> = 16..=65_536;
/// Bounds frames × bins of the plain layout, and so its memory.
pub(crate) const MAX_PLAIN_CELLS: usize = 1 << 24;

/// A request that lies outside the separator's limits.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The sample rate or the channel count is outside the limits.
    #[error(transparent)]
    Format(#[from] Unsupported),
    /// The plain layout's window is odd, too short or too long.
    #[error(
        "the window must be an even number from {low} to {high}, not {0}",
        low = PLAIN_WINDOWS.start(), high = PLAIN_WINDOWS.end()
    )]
    Window(usize),
    /// The plain layout's hop is zero, or more than half its window.
    #[error("the hop must be from 1 to half the window, not {0}")]
    Hop(usize),
    /// The plain layout's time filter covers more frames than fit in memory.
    #[error(
        "a time filter of {0} frames holds more than {MAX_PLAIN_CELLS} values; \
         use a longer hop or a shorter time"
    )]
    TooManyFrames(usize),
}
