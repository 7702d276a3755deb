//! The arrangements of STFTs that a separator can have.

/// The arrangement of STFTs. With the sample rate, it fixes the latency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Under 12 ms of latency: a long analysis window that leans towards the present, a short
    /// synthesis window, and a time median over the past.
    Live,
    /// At most 350 ms of latency: a long window takes the harmonic part, then a short one splits
    /// what is left. Both look ahead.
    Studio,
    /// The textbook algorithm: one Hann STFT with frames centred on multiples of the hop, and
    /// centred medians. Its time filter cannot grow past the length that it was built with.
    Plain {
        /// The window length in samples.
        window: usize,
        /// The step between frames in samples.
        hop: usize,
    },
}

impl Layout {
    /// Whether it has the medians and no other rule.
    pub(crate) fn is_textbook(self) -> bool {
        matches!(self, Self::Plain { .. })
    }
}
