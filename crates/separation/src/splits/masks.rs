//! What a split decides for a frame: how much of each bin goes to two of the parts.

use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Filter, Framing};

use crate::Part;

/// The lowest bins, which Drum Focus's filter and the held notes correct after the mask.
pub(crate) const CORRECTED_BINS: usize = 96;
/// Bins that have no share of their own get the mean of this many under them.
const TOP_BINS: usize = 64;

#[derive(Clone)]
pub(crate) struct FrameMasks {
    /// Each part's share of every bin. Unlinked channels have a pair each.
    pub shares: Vec<[Aligned; 2]>,
    pub is_linked: bool,
    /// For each channel, what is added to each part after its mask.
    pub corrections: Vec<[Spectrum; 2]>,
    /// Whether a part gets anything at all.
    pub is_used: [bool; 2],
}

impl FrameMasks {
    /// The weighted sum of a channel's two parts, unless that is silence.
    pub fn filter(&self, channel: usize, weights: [f32; 2]) -> Option<Filter<'_>> {
        let [first, second] = &self.shares[if self.is_linked { 0 } else { channel }];
        let has_sound =
            weights.iter().zip(self.is_used).any(|(&weight, is_used)| is_used && weight != 0.0);
        has_sound.then(|| Filter {
            weights,
            masks: [first, second],
            corrections: &self.corrections[channel],
        })
    }
}

pub(crate) struct Masks {
    /// The two parts that are masked.
    pub parts: [Part; 2],
    /// The masks of the frame that is due.
    pub due: FrameMasks,
    /// Live keeps those of the frame before, which is still playing.
    pub before: Option<FrameMasks>,
}

impl Masks {
    /// With room for this many `sets` of shares, and for corrections of at least so many `bins`.
    pub fn new(
        parts: [Part; 2],
        framing: &Framing,
        channels: usize,
        sets: usize,
        bins: usize,
    ) -> Self {
        let (shares, correction) =
            (Aligned::zeros(framing.bins()), Spectrum::zeros(bins.max(CORRECTED_BINS)));
        let due = FrameMasks {
            shares: vec![[shares.clone(), shares]; sets],
            is_linked: true,
            corrections: vec![[correction.clone(), correction]; channels],
            is_used: [false; 2],
        };
        Self { parts, before: framing.is_live.then(|| due.clone()), due }
    }

    /// Makes its frames silent.
    pub fn reset(&mut self) {
        self.before.iter_mut().chain([&mut self.due]).for_each(|frame| frame.is_used = [false; 2]);
    }

    /// Starts a new frame, and keeps the last as `before` where there is one.
    pub fn begin(&mut self, is_linked: bool, is_used: [bool; 2]) {
        self.before.iter_mut().for_each(|before| std::mem::swap(before, &mut self.due));
        (self.due.is_linked, self.due.is_used) = (is_linked, is_used);
    }
}

/// Gives the bins from `width` up the share that those just under them have.
pub(crate) fn extend_upwards(shares: &mut [f32], width: usize) {
    if let Some((known, above @ [_, ..])) = shares.split_at_mut_checked(width) {
        above.fill(known.iter().rev().take(TOP_BINS).sum::<f32>() / TOP_BINS as f32);
    }
}
