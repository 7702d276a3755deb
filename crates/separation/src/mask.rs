//! Turns the two medians of a bin into its three shares.

use trisect_dsp::fast_math::{ln, sigmoid};
use trisect_dsp::simd::Aligned;

/// Added to magnitudes before dividing, so that silence has a ratio of one. It is about 260 dB
/// under a full-scale tone.
pub(crate) const MAGNITUDE_FLOOR: f32 = 1e-11;

/// The width of the sigmoid, in nepers of H/P, that makes it a Wiener filter.
pub(crate) const WIENER_WIDTH: f32 = 0.5;

/// Writes ln(H/P): positive where a bin is steady, negative where it is broadband.
#[inline(always)]
pub(crate) fn median_ratio(harmonic: &[f32], percussive: &[f32], ratios: &mut [f32]) {
    for ((ratio, h), p) in ratios.iter_mut().zip(harmonic).zip(percussive) {
        *ratio = ln((h + MAGNITUDE_FLOOR) / (p + MAGNITUDE_FLOOR));
    }
}

/// The fractions of each bin that go to two of the parts. The harmonic part takes the rest, so the
/// parts sum to the input.
pub(crate) struct Shares {
    pub percussive: Aligned,
    pub residual: Aligned,
}

impl Shares {
    pub fn new(bins: usize) -> Self {
        Self { percussive: Aligned::zeros(bins), residual: Aligned::zeros(bins) }
    }

    /// The same as [`Self::update`] with no hardness, straight from the medians and much cheaper.
    #[inline(always)]
    pub fn update_wiener(&mut self, harmonic: &[f32], percussive: &[f32], beta: f32) {
        let (above, below) = (beta * beta, 1.0 / (beta * beta));
        let bins = self.percussive.iter_mut().zip(self.residual.iter_mut());
        for ((percussive, residual), (h, p)) in bins.zip(harmonic.iter().zip(percussive)) {
            let squared = ((h + MAGNITUDE_FLOOR) / (p + MAGNITUDE_FLOOR)).clamp(1e-5, 1e5).powi(2);
            *percussive = 1.0 / (1.0 + above * squared);
            *residual = 1.0 / (1.0 + below * squared) - *percussive;
        }
    }

    /// Scales the shares from the first bin up, and so gives the rest back to the harmonic part.
    #[inline(always)]
    pub fn scale(&mut self, gains: impl Iterator<Item = f32>) {
        for ((percussive, residual), gain) in
            self.percussive.iter_mut().zip(self.residual.iter_mut()).zip(gains)
        {
            (*percussive, *residual) = (gain * *percussive, gain * *residual);
        }
    }

    /// A bin is harmonic where H ≥ βP and percussive where P > βH. Hardness sharpens both edges.
    /// `margins` holds each bin's ln β.
    #[inline(always)]
    pub fn update(&mut self, ratios: &[f32], margins: &[f32], hardness: f32) {
        let bins = self
            .percussive
            .iter_mut()
            .zip(self.residual.iter_mut())
            .zip(ratios.iter().zip(margins));
        if hardness < 1.0 {
            let slope = 1.0 / (WIENER_WIDTH * (1.0 - hardness));
            for ((percussive, residual), (ratio, margin)) in bins {
                *percussive = sigmoid((-ratio - margin) * slope);
                *residual = sigmoid((margin - ratio) * slope) - *percussive;
            }
        } else {
            for ((percussive, residual), (&ratio, &margin)) in bins {
                *percussive = f32::from(ratio < -margin);
                *residual = f32::from(ratio < margin) - *percussive;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(h: f32, p: f32, beta: f32, hardness: f32) -> (f32, f32) {
        let (mut ratio, mut shares) = ([0.0], Shares::new(1));
        median_ratio(&[h], &[p], &mut ratio);
        shares.update(&ratio, &[ln(beta)], hardness);
        (shares.percussive[0], shares.residual[0])
    }

    #[test]
    fn no_hardness_is_the_wiener_mask() {
        let (percussive, residual) = shares(3.0, 2.0, 2.0, 0.0);
        assert!((percussive - 4.0 / (4.0 + 36.0)).abs() < 1e-5);
        assert!((1.0 - percussive - residual - 9.0 / (9.0 + 16.0)).abs() < 1e-5);
        let mut direct = Shares::new(1);
        direct.update_wiener(&[3.0], &[2.0], 2.0);
        assert!(
            (direct.percussive[0] - percussive).abs() + (direct.residual[0] - residual).abs()
                < 1e-5
        );
    }

    #[test]
    fn a_tie_goes_to_the_harmonic_part_and_never_to_the_percussive() {
        assert_eq!(shares(2.0, 1.0, 2.0, 1.0), (0.0, 0.0));
        assert_eq!(shares(1.0, 2.0, 2.0, 1.0), (0.0, 1.0));
        assert_eq!(shares(1.0, 2.1, 2.0, 1.0), (1.0, 0.0));
    }

    #[test]
    fn raising_beta_only_grows_the_residual_share() {
        for hardness in [0.0, 0.5, 0.99, 1.0] {
            for h in [0.0, 0.01, 0.3, 1.0, 4.0, 1e6] {
                let residuals = [1.0, 1.1, 2.0, 5.0, 10.0].map(|b| shares(h, 1.0, b, hardness).1);
                assert_eq!(residuals[0], 0.0);
                assert!(residuals.is_sorted(), "{residuals:?}");
            }
        }
    }
}
