//! What the features are made from.

use pulp::Simd;
use trisect_dsp::lanes::Lanes;
use trisect_dsp::stft::Spectra;

use crate::stft::{Magnitudes, Medians};

/// No ratio of levels counts for more than this, in nepers.
const MOST_RATIO: f32 = 7.0;

/// The frames around the one that is due.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub spectra: &'a Spectra<'a>,
    pub medians: &'a Medians,
    /// In the fine pass, the same frames of the input.
    pub input: Option<&'a Magnitudes>,
}

/// A log ratio of levels, as a feature.
#[inline(always)]
pub(super) fn ratio<S: Simd>(nepers: Lanes<S>) -> Lanes<S> {
    nepers.clamp(-MOST_RATIO, MOST_RATIO)
}
