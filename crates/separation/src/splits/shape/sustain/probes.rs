//! The bins in which prediction is tried: all of the low ones, and ever fewer higher up.
//!
//! Prediction is needed where partials lie too close for the medians, and there any bin speaks for
//! its neighbours. So a tenth of the bins cover the whole band.

use trisect_dsp::simd::{Aligned, MAX_LANES};
use trisect_dsp::stft::Framing;

/// Probes are scheduled and judged in groups of the widest vector, so that every instruction set
/// gives the same sound.
pub(super) const GROUP: usize = MAX_LANES;
/// Above the low bins, the step from one probe to the next grows by a bin in every so many.
const BINS_PER_STEP: usize = 12;
const MAX_STEP: usize = 32;
/// Bins above this follow the last probe, so that a high sample rate adds no probes.
const HIGHEST_HZ: f32 = 20_000.0;
/// A probe's neighbourhood reaches this many probes to each side.
const REACH: usize = 7;

pub(super) struct Probes {
    pub bins: Vec<usize>,
    /// A value for each probe, with [`REACH`] zeros at each end.
    padded: Vec<f32>,
    /// A value for each bin, with room for a whole step after the last.
    pub per_bin: Aligned,
}

impl Probes {
    /// Every one of the lowest `low_bins` is a probe.
    pub fn new(framing: &Framing, low_bins: usize) -> Self {
        let end = framing.bins().min((HIGHEST_HZ / framing.bin_hz()) as usize);
        let step = |bin: usize| if bin < low_bins { 1 } else { 1 + bin / BINS_PER_STEP };
        let next = |&bin: &usize| Some(bin + step(bin).min(MAX_STEP)).filter(|&next| next < end);
        let bins: Vec<usize> = std::iter::successors(Some(0), next).collect();
        Self {
            padded: vec![0.0; bins.len() + 2 * REACH],
            per_bin: Aligned::zeros(framing.bins() + MAX_STEP),
            bins,
        }
    }

    /// Replaces each probe's value with the sum over its neighbourhood.
    #[inline(always)]
    pub fn pool(&mut self, values: &mut [f32]) {
        let values = &mut values[..self.bins.len()];
        self.padded[REACH..][..values.len()].copy_from_slice(values);
        for (sum, neighbours) in
            values.iter_mut().zip(self.padded.array_windows::<{ 2 * REACH + 1 }>())
        {
            *sum = neighbours.iter().sum();
        }
    }

    /// A value for each bin, on straight lines between those of the probes.
    #[inline(always)]
    pub fn interpolate(&mut self, values: &[f32]) -> &[f32] {
        for (&[from, to], &[low, high]) in self.bins.array_windows().zip(values.array_windows()) {
            let slope = (high - low) / (to - from) as f32;
            // A fixed length is whole vectors. The next line writes over what is too much.
            for (step, value) in self.per_bin[from..][..MAX_STEP].iter_mut().enumerate() {
                *value = low + slope * step as f32;
            }
        }
        let last = self.bins.len() - 1;
        self.per_bin[self.bins[last]..].fill(values[last]);
        &self.per_bin
    }
}
