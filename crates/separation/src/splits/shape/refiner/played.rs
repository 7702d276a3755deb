//! Each bin's power in the few samples that a frame mostly plays.
//!
//! A long window is slow to show that a sound has stopped. Multiplying it by a narrow cos⁴ window
//! is a convolution over five bins, which is much cheaper than another FFT.

use std::f32::consts::TAU;

use pulp::Simd;
use trisect_dsp::lanes::places;
use trisect_dsp::spectrum::Spectrum;

/// For the bins one and two away: the real and the imaginary part of the tap on the upper one.
pub(super) struct Taps([(f32, f32); 2]);

impl Taps {
    /// For a narrow window that peaks at this share of the frame.
    pub fn new(place: f32) -> Self {
        Self([(1.0, 2.0 / 3.0), (2.0, 1.0 / 6.0)].map(|(distance, weight)| {
            let (sin, cos) = (TAU * place * distance).sin_cos();
            (weight * cos, weight * sin)
        }))
    }

    /// Writes the mean over the channels.
    #[inline(always)]
    pub fn write_powers<S: Simd>(&self, simd: S, channels: &[Spectrum], powers: &mut [f32]) {
        let ([(cos, sin), (far_cos, far_sin)], share) = (self.0, 1.0 / channels.len() as f32);
        for at in places(simd, powers.len()) {
            let mut sum = at.splat(0.0);
            for Spectrum { re, im } in channels {
                let ([a, b, re, c, d], [e, f, im, g, h]) = (at.around(re), at.around(im));
                let near = (b + c).mul_add(at.splat(cos), (f - g).mul_add(at.splat(sin), re));
                let re =
                    (a + d).mul_add(at.splat(far_cos), (e - h).mul_add(at.splat(far_sin), near));
                let near = (f + g).mul_add(at.splat(cos), (c - b).mul_add(at.splat(sin), im));
                let im =
                    (e + h).mul_add(at.splat(far_cos), (d - a).mul_add(at.splat(far_sin), near));
                sum = sum + re.mul_add(re, im * im);
            }
            at.store(powers, sum * share);
        }
    }
}
