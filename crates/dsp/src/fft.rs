//! The FFT of real samples, through a complex one of half the length.
//!
//! The `realfft` crate does the same, but its steps around the complex FFT use only the baseline
//! instructions, and take longer than that FFT does.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rustfft::{Fft, FftPlanner};

use crate::complex::Complex32;
use crate::simd::{Aligned, Isa, MAX_LANES};
use crate::spectrum::Spectrum;
use crate::vectorize;

/// The FFT plans and twiddle factors. Transforms of one length share them, so that many instances
/// of the plugin keep one copy in the cache.
struct Plan {
    half: usize,
    /// It serves both ways: the inverse is the forward transform of the values in reverse order.
    complex: Arc<dyn Fft<f32>>,
    /// The twiddle factors, one for each bin.
    cosines: Vec<f32>,
    sines: Vec<f32>,
}

impl Plan {
    fn shared(half: usize) -> Arc<Self> {
        static PLANS: Mutex<Vec<Weak<Plan>>> = Mutex::new(Vec::new());
        let mut plans = PLANS.lock().unwrap_or_else(PoisonError::into_inner);
        plans.retain(|plan| plan.strong_count() > 0);
        let known = plans.iter().filter_map(Weak::upgrade).find(|plan| plan.half == half);
        known.unwrap_or_else(|| {
            let plan = Arc::new(Self::new(half));
            plans.push(Arc::downgrade(&plan));
            plan
        })
    }

    fn new(half: usize) -> Self {
        let wave = |of: fn(f64) -> f64| {
            (0..=half).map(|bin| of(TAU * bin as f64 / (2 * half) as f64) as f32).collect()
        };
        Self {
            half,
            complex: FftPlanner::new().plan_fft_forward(half),
            cosines: wave(f64::cos),
            sines: wave(f64::sin),
        }
    }
}

/// A forward and an inverse transform of one length, with their working memory.
pub struct RealFft {
    plan: Arc<Plan>,
    /// The samples, which are read in pairs as complex numbers; or their complex transform and then
    /// its first value again.
    pairs: Aligned,
    scratch: Aligned,
    isa: Isa,
}

impl RealFft {
    /// `len` is even.
    pub fn new(len: usize) -> Self {
        let plan = Plan::shared(len / 2);
        let scratch = plan.complex.get_inplace_scratch_len();
        Self {
            plan,
            pairs: Aligned::zeros(len + 2),
            scratch: Aligned::zeros(2 * scratch.max(len / 2 + 1).next_multiple_of(MAX_LANES)),
            isa: Isa::best(),
        }
    }

    /// What [`Self::forward`] takes, and [`Self::inverse`] gives.
    #[inline(always)]
    pub fn samples(&mut self) -> &mut [f32] {
        &mut self.pairs[..2 * self.plan.half]
    }

    /// The forward transform. It overwrites the samples.
    pub fn forward(&mut self, spectrum: &mut Spectrum) {
        let (plan, half) = (&*self.plan, self.plan.half);
        let pairs = &mut bytemuck::cast_slice_mut(&mut self.pairs)[..=half];
        spectrum.prefetch();
        plan.complex
            .process_with_scratch(&mut pairs[..half], bytemuck::cast_slice_mut(&mut self.scratch));
        pairs[half] = pairs[0];
        vectorize!(self.isa, |_| unpack(pairs, plan, &mut spectrum.re, &mut spectrum.im));
        spectrum.im[half] = 0.0;
    }

    /// The real and the imaginary parts that [`Self::inverse`] takes, padded to whole vectors.
    #[inline(always)]
    pub fn bins(&mut self) -> (&mut [f32], &mut [f32]) {
        let width = self.scratch.len() / 2;
        self.scratch.split_at_mut(width)
    }

    /// The inverse transform, without the 1/N. It overwrites the bins.
    pub fn inverse(&mut self) {
        let (plan, half, width) = (&*self.plan, self.plan.half, self.scratch.len() / 2);
        let pairs = &mut bytemuck::cast_slice_mut(&mut self.pairs)[..=half];
        let (res, ims) = self.scratch.split_at_mut(width);
        (ims[0], ims[half]) = (0.0, 0.0);
        // Where `half` is even, the middle bin is its own mirror image, and `pack` leaves it out.
        pairs[half / 2] = 2.0 * Complex32::new(res[half / 2], -ims[half / 2]);
        let (lows, highs) = pairs.split_at_mut(half / 2 + 1);
        let lows = &mut lows[..highs.len()];
        vectorize!(self.isa, |_| pack(&res[..=half], &ims[..=half], plan, lows, highs));
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch);
        plan.complex.process_with_scratch(&mut pairs[..half], scratch);
    }
}

/// From the transform of the pairs to that of the samples.
#[inline(always)]
fn unpack(pairs: &[Complex32], plan: &Plan, res: &mut [f32], ims: &mut [f32]) {
    let bins = pairs.iter().zip(pairs.iter().rev()).zip(plan.cosines.iter().zip(&plan.sines));
    for ((re, im), ((&own, &mirror), (&cosine, &sine))) in res.iter_mut().zip(ims).zip(bins) {
        Complex32 { re: *re, im: *im } = 0.5 * butterfly(own, mirror, cosine, sine)[0];
    }
}

/// Undoes [`unpack`], but for a factor of two, and leaves the pairs in reverse order. It works from
/// both ends at once: `lows` are the pairs under the middle, and `highs` as many above it. They are
/// two parameters so that the compiler knows that they do not overlap, and vectorises the loop.
#[inline(always)]
fn pack(res: &[f32], ims: &[f32], plan: &Plan, lows: &mut [Complex32], highs: &mut [Complex32]) {
    let (count, first_high) = (lows.len(), res.len() - lows.len());
    let (high_res, high_ims) = (&res[first_high..][..count], &ims[first_high..][..count]);
    let (cosines, sines) = (&plan.cosines[..count], &plan.sines[..count]);
    let highs = &mut highs[..count];
    for (up, down) in (0..count).map(|up| (up, count - 1 - up)) {
        let low = Complex32::new(res[up], ims[up]);
        let high = Complex32::new(high_res[down], high_ims[down]);
        [lows[up], highs[down]] = butterfly(high, low, cosines[up], sines[up]);
    }
}

/// Combines a bin with its mirror image, and gives the result for each of them.
#[inline(always)]
fn butterfly(own: Complex32, mirror: Complex32, cosine: f32, sine: f32) -> [Complex32; 2] {
    let (even, odd) = (own + mirror.conj(), own - mirror.conj());
    let turned = odd * Complex32::new(sine, cosine);
    [even - turned, (even + turned).conj()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_sum_and_its_inverse_gives_the_samples_back() {
        for len in [16, 18, 1000] {
            let samples: Vec<f32> = (0..len).map(|n| ((n * n % 17) as f32).sin()).collect();
            let (mut fft, mut spectrum) = (RealFft::new(len), Spectrum::zeros(len / 2 + 1));
            fft.samples().copy_from_slice(&samples);
            fft.forward(&mut spectrum);
            for (bin, found) in spectrum.iter().enumerate().take(len / 2 + 1) {
                let angle = |n: usize| -TAU as f32 * (bin * n % len) as f32 / len as f32;
                let sum: Complex32 =
                    (0..len).map(|n| Complex32::from_polar(samples[n], angle(n))).sum();
                assert!((found - sum).norm() < 1e-3, "bin {bin} of {len}");
            }
            let (res, ims) = fft.bins();
            res[..spectrum.re.len()].copy_from_slice(&spectrum.re);
            ims[..spectrum.im.len()].copy_from_slice(&spectrum.im);
            fft.inverse();
            assert!(
                fft.samples().iter().zip(samples).all(|(a, b)| (a / len as f32 - b).abs() < 1e-5)
            );
        }
    }
}
