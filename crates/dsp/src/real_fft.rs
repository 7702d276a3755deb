//! The transform of real samples, through a complex one of half the length.
//!
//! `realfft` does the same, but its steps around the complex transform use only the baseline
//! instructions, and take longer than the transform does. These inline into a SIMD kernel.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

pub(crate) struct RealFft {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Of each bin's share of a turn.
    cosines: Vec<f32>,
    sines: Vec<f32>,
    /// The samples in pairs, or their transform and then its first value again.
    pairs: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl RealFft {
    /// `len` is even.
    pub fn new(len: usize) -> Self {
        let (mut planner, half) = (FftPlanner::new(), len / 2);
        let (forward, inverse) = (planner.plan_fft_forward(half), planner.plan_fft_inverse(half));
        let scratch_len = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        let wave = |of: fn(f64) -> f64| {
            (0..=half).map(|bin| of(TAU * bin as f64 / len as f64) as f32).collect()
        };
        Self {
            cosines: wave(f64::cos),
            sines: wave(f64::sin),
            pairs: vec![Complex32::ZERO; half + 1],
            scratch: vec![Complex32::ZERO; scratch_len],
            forward,
            inverse,
        }
    }

    /// What [`Self::forward`] takes, and [`Self::inverse`] gives.
    #[inline(always)]
    pub fn samples(&mut self) -> &mut [f32] {
        let half = self.pairs.len() - 1;
        bytemuck::cast_slice_mut(&mut self.pairs[..half])
    }

    #[inline(always)]
    pub fn forward(&mut self, spectrum: &mut [Complex32]) {
        let half = self.pairs.len() - 1;
        self.forward.process_with_scratch(&mut self.pairs[..half], &mut self.scratch);
        self.pairs[half] = self.pairs[0];
        untangle(&self.pairs, [&self.cosines, &self.sines], 0.5, 0.5, spectrum);
        spectrum[half].im = 0.0;
    }

    /// The samples come out as many times too large as there are of them. The first and last bins
    /// must be real.
    #[inline(always)]
    pub fn inverse(&mut self, spectrum: &[Complex32]) {
        let half = self.pairs.len() - 1;
        untangle(spectrum, [&self.cosines, &self.sines], 1.0, -1.0, &mut self.pairs);
        self.inverse.process_with_scratch(&mut self.pairs[..half], &mut self.scratch);
    }
}

/// Combines each bin with its mirror image. Both ways have this form, but for the cosine's sign.
#[inline(always)]
fn untangle(
    from: &[Complex32],
    [cosines, sines]: [&[f32]; 2],
    gain: f32,
    cosine_gain: f32,
    to: &mut [Complex32],
) {
    let bins = from.iter().zip(from.iter().rev()).zip(cosines.iter().zip(sines));
    for (to, ((own, mirror), (cosine, sine))) in to.iter_mut().zip(bins) {
        let (sum, difference, cosine, sine) =
            (own + mirror, own - mirror, cosine_gain * cosine, gain * sine);
        to.re = gain * sum.re + cosine * sum.im - sine * difference.re;
        to.im = gain * difference.im - sine * sum.im - cosine * difference.re;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_sum_and_its_inverse_gives_the_samples_back() {
        for len in [16, 18, 1000] {
            let samples: Vec<f32> = (0..len).map(|n| ((n * n % 17) as f32).sin()).collect();
            let (mut fft, mut spectrum) = (RealFft::new(len), vec![Complex32::ZERO; len / 2 + 1]);
            fft.samples().copy_from_slice(&samples);
            fft.forward(&mut spectrum);
            for (bin, found) in spectrum.iter().enumerate() {
                let angle = |n: usize| -TAU as f32 * (bin * n % len) as f32 / len as f32;
                let sum: Complex32 =
                    (0..len).map(|n| Complex32::from_polar(samples[n], angle(n))).sum();
                assert!((found - sum).norm() < 1e-3, "bin {bin} of {len}");
            }
            fft.inverse(&spectrum);
            assert!(
                fft.samples().iter().zip(samples).all(|(a, b)| (a / len as f32 - b).abs() < 1e-5)
            );
        }
    }
}
