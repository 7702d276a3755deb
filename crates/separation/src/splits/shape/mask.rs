//! Turns the two medians of a bin into its three shares.

use std::f32::consts::LN_2;

use trisect_dsp::fast_math::{larger, ln, sigmoid, smaller};

use crate::stft::MAGNITUDE_FLOOR;

/// The width of the sigmoid, in nepers of H/P, that makes it a Wiener filter.
pub(crate) const WIENER_WIDTH: f32 = 0.5;

/// The β at which the network's shares are meant. Its log is [`LN_2`].
pub(crate) const TRAINED_BETA: f32 = 2.0;
/// The harmonic share is what the others leave, which is not known more closely than this.
const LEAST_SHARE: f32 = 1e-6;

/// Writes ln(H/P): positive where a bin is steady, negative where it is broadband.
#[inline(always)]
pub(crate) fn median_ratio(harmonic: &[f32], percussive: &[f32], ratios: &mut [f32]) {
    for ((ratio, h), p) in ratios.iter_mut().zip(harmonic).zip(percussive) {
        *ratio = ln((h + MAGNITUDE_FLOOR) / (p + MAGNITUDE_FLOOR));
    }
}

/// Moves the `ratios` and the `margins`, each by its weight, towards those that would give the
/// network's percussive and residual shares. So the controls steer those as they do the medians'.
///
/// Over the trained β, the network's margin grows as ln β does. Under it, the margin shrinks in
/// proportion, so that at 1 the residual is silent.
#[inline(always)]
pub(crate) fn lean_towards(
    [percussive, residual]: [&[f32]; 2],
    weights: [f32; 2],
    ratios: &mut [f32],
    margins: &mut [f32],
) {
    let bins = ratios.iter_mut().zip(margins).zip(percussive.iter().zip(residual));
    for ((ratio, margin), (&p, &r)) in bins {
        let h = larger(1.0 - p - r, LEAST_SHARE);
        // The log odds of Percussive, and of all that is not Harmonic.
        let (low, high) = (ln(p / (h + r)), ln((p + r) / h));
        let own = 0.5 * WIENER_WIDTH * larger(high - low, 0.0);
        let steered = own * smaller(*margin / LN_2, 1.0) + larger(*margin - LN_2, 0.0);
        *ratio += weights[0] * (-0.5 * WIENER_WIDTH * (low + high) - *ratio);
        *margin += weights[1] * (steered - *margin);
    }
}

/// The fractions of each bin that go to two of the parts. The harmonic part takes the rest, so the
/// parts sum to the input.
pub(crate) struct Shares<'a> {
    pub percussive: &'a mut [f32],
    pub residual: &'a mut [f32],
}

impl Shares<'_> {
    /// The same as [`Self::write`] with no hardness, straight from the medians and much cheaper.
    #[inline(always)]
    pub fn write_wiener(&mut self, harmonic: &[f32], percussive: &[f32], beta: f32) {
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
    pub fn write(&mut self, ratios: &[f32], margins: &[f32], hardness: f32) {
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
        let (mut ratio, mut percussive, mut residual) = ([0.0], [0.0], [0.0]);
        median_ratio(&[h], &[p], &mut ratio);
        Shares { percussive: &mut percussive, residual: &mut residual }.write(
            &ratio,
            &[ln(beta)],
            hardness,
        );
        (percussive[0], residual[0])
    }

    #[test]
    fn no_hardness_is_the_wiener_mask() {
        let (percussive, residual) = shares(3.0, 2.0, 2.0, 0.0);
        assert!((percussive - 4.0 / (4.0 + 36.0)).abs() < 1e-5);
        assert!((1.0 - percussive - residual - 9.0 / (9.0 + 16.0)).abs() < 1e-5);
        let mut direct = Shares { percussive: &mut [0.0], residual: &mut [0.0] };
        direct.write_wiener(&[3.0], &[2.0], 2.0);
        assert!(
            (direct.percussive[0] - percussive).abs() + (direct.residual[0] - residual).abs()
                < 1e-5
        );
    }

    /// Müller's exercise 8.2, whose medians the median filters' own tests check.
    #[test]
    fn the_textbook_medians_give_the_textbook_binary_mask() {
        let harmonic: [u8; 16] = [1, 1, 60, 1, 1, 3, 68, 2, 2, 1, 68, 1, 2, 1, 67, 1];
        let percussive: [u8; 16] = [1, 3, 3, 2, 1, 1, 1, 1, 46, 50, 65, 65, 1, 2, 1, 1];
        let mask: [u8; 16] = [1, 0, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0, 1, 0, 1, 1];
        for ((h, p), is_harmonic) in harmonic.into_iter().zip(percussive).zip(mask) {
            assert_eq!(shares(h.into(), p.into(), 1.0, 1.0).0, f32::from(1 - is_harmonic));
        }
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
