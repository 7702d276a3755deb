//! The magnitudes of the frames around the one that is due.

use trisect_dsp::history::History;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::{Spectrum, mean_power};

/// Added to magnitudes before dividing, so that silence has a ratio of one. It is about 260 dB
/// under a full-scale tone.
pub(crate) const MAGNITUDE_FLOOR: f32 = 1e-11;

/// Each bin is the root mean square over the channels, which no phase between them can cancel.
#[derive(Clone)]
pub(crate) struct Magnitudes {
    frames: History<Aligned>,
    lookahead: usize,
}

impl Magnitudes {
    /// For whole vectors of `bins`, in so many frames before the due one and after it.
    pub fn new(bins: usize, past: usize, lookahead: usize) -> Self {
        Self { frames: History::new(past + 1 + lookahead, Aligned::zeros(bins)), lookahead }
    }

    pub fn reset(&mut self) {
        self.frames.reset();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.frames.copy_from(&other.frames, |ours, theirs| ours.copy_from_slice(theirs));
    }

    /// Takes each channel's newest spectrum.
    #[inline(always)]
    pub fn push(&mut self, spectra: &[Spectrum]) {
        let newest = self.frames.advance();
        mean_power(spectra.iter(), 1.0, newest);
        newest.iter_mut().for_each(|power| *power = power.sqrt());
    }

    /// The frame that is so many frames later than the one due.
    #[inline(always)]
    pub fn around_due(&self, later: isize) -> &[f32] {
        self.frames.get(self.lookahead.wrapping_add_signed(-later))
    }

    /// The frame just completed.
    #[inline(always)]
    pub fn newest(&self) -> &[f32] {
        self.frames.get(0)
    }
}
