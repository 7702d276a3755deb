//! The normalised square difference function, or NSDF (McLeod and Wyvill, ICMC 2005).
//!
//! At a lag p it is 1 - Σ(s[n+p] - s[n])² / Σ(s[n+p]² + s[n]²): one where the samples repeat
//! exactly, and about zero for noise.

use crate::numbers::{dot, dot_on};
use crate::vectorize;

/// Fills `curve` with the NSDF of all the `samples`, at each lag from `first_lag` up.
pub fn at_lags(samples: &[f32], first_lag: usize, curve: &mut [f32]) {
    let (early, late) = (&samples[..samples.len() - first_lag], &samples[first_lag..]);
    let mut energy = dot(early, early) + dot(late, late);
    vectorize!(|simd| for (value, lag) in curve.iter_mut().zip(first_lag..) {
        *value = (2.0 * dot_on(simd, samples, &samples[lag..]) / energy.max(1e-20)).min(1.0);
        // The next lag has one sample less at each end.
        energy -= samples[lag].powi(2) + samples[samples.len() - 1 - lag].powi(2);
    });
}

/// The NSDF at a lag that need not be a whole number. The last sample is only interpolated towards.
pub fn at_fraction(samples: &[f32], lag: f32) -> f32 {
    let (lag, fraction) = (lag as usize, lag.fract());
    let span = samples.len() - lag - 1;
    let (now, near, far) = (&samples[..span], &samples[lag..][..span], &samples[lag + 1..]);
    // The later signal is (1 - fraction)·near + fraction·far.
    let product = dot(now, near) * (1.0 - fraction) + dot(now, far) * fraction;
    let energy = dot(near, near);
    let later = energy - 2.0 * fraction * (1.0 - fraction) * (energy - dot(near, far));
    (2.0 * product / (dot(now, now) + later + 1e-20)).clamp(-1.0, 1.0)
}
