//! What a split decides for a frame: how much of each bin goes to two of the parts.

use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Filter, Framing};

/// The lowest bins, which Drum Focus's filter and the held notes correct after the mask.
pub(crate) const CORRECTED_BINS: usize = 96;
/// Bins that have no share of their own get the mean of this many under them.
const TOP_BINS: usize = 64;

pub(crate) struct Masks {
    /// Each part's share of every bin. Unlinked channels have a pair each.
    pub shares: Vec<[Aligned; 2]>,
    pub is_linked: bool,
    /// For each channel, what is added to each part after its mask.
    pub corrections: Vec<[Spectrum; 2]>,
    /// Whether a part gets anything at all.
    pub is_used: [bool; 2],
}

impl Masks {
    /// With room for this many `sets` of shares, and for corrections of at least so many `bins`.
    pub fn new(framing: &Framing, channels: usize, sets: usize, bins: usize) -> Self {
        let (shares, correction) =
            (Aligned::zeros(framing.bins()), Spectrum::zeros(bins.max(CORRECTED_BINS)));
        Self {
            shares: vec![[shares.clone(), shares]; sets],
            is_linked: true,
            corrections: vec![[correction.clone(), correction]; channels],
            is_used: [true; 2],
        }
    }

    /// The weighted sum of a channel's two parts.
    pub fn filter(&self, channel: usize, weights: [f32; 2]) -> Filter<'_> {
        let [first, second] = &self.shares[if self.is_linked { 0 } else { channel }];
        let weights = [0, 1].map(|part| if self.is_used[part] { weights[part] } else { 0.0 });
        Filter { weights, masks: [first, second], corrections: &self.corrections[channel] }
    }
}

/// Gives the bins from `width` up the share that those just under them have.
pub(crate) fn extend_upwards(shares: &mut [f32], width: usize) {
    if let Some((known, above @ [_, ..])) = shares.split_at_mut_checked(width) {
        above.fill(known.iter().rev().take(TOP_BINS).sum::<f32>() / TOP_BINS as f32);
    }
}
