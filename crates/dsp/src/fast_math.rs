//! Logarithm and exponential without branches or calls, so that loops over bins vectorise.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::{Scalar, Simd};

/// Adding 1.5 · 2²³ rounds to an integer, and leaves that integer in the low bits.
pub(crate) const ROUNDER: f32 = 12_582_912.0;
/// The Taylor series of e^x, from the highest power down.
pub(crate) const EXP_SERIES: [f32; 6] = [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];

/// `f32::max` without its care for NaN, which costs two more instructions.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// `f32::min` likewise.
#[inline(always)]
pub fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The natural logarithm of a positive, normal number. It is exactly zero at one.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // x = 2^exponent · mantissa, with the mantissa in [√½, √2).
    let exponent = (x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32) >> 23;
    let mantissa = f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32));
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let z = s * s;
    exponent as f32 * LN_2 + s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * (2.0 / 7.0))))
}

/// e^x, for x within ±80.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    exp_on::<Scalar>(x)
}

/// 1 / (1 + e^-x). It stops 10⁻⁹ short of zero, which keeps denormals out of what it scales.
#[inline(always)]
pub fn sigmoid(x: f32) -> f32 {
    sigmoid_on::<Scalar>(x)
}

/// The same within a kernel, with fused multiply-adds where its instruction set has them.
#[inline(always)]
pub fn sigmoid_on<S: Simd>(x: f32) -> f32 {
    1.0 / (1.0 + exp_on::<S>(-x.clamp(-20.0, 20.0)))
}

/// The hyperbolic tangent, within a kernel.
#[inline(always)]
pub fn tanh_on<S: Simd>(x: f32) -> f32 {
    2.0 * sigmoid_on::<S>(2.0 * x) - 1.0
}

#[inline(always)]
fn exp_on<S: Simd>(x: f32) -> f32 {
    let rounded = mul_add::<S>(x, LOG2_E, ROUNDER);
    let (r, mut series) = (mul_add::<S>(rounded - ROUNDER, -LN_2, x), EXP_SERIES[0]);
    for &coefficient in &EXP_SERIES[1..] {
        series = mul_add::<S>(series, r, coefficient);
    }
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[inline(always)]
fn mul_add<S: Simd>(a: f32, b: f32, sum: f32) -> f32 {
    if S::F32_LANES > 4 || cfg!(target_arch = "aarch64") { a.mul_add(b, sum) } else { a * b + sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_approximations_match_the_standard_library() {
        assert_eq!(ln(1.0), 0.0);
        for step in -8000..8000 {
            let x = step as f32 / 100.0;
            assert!((ln(x.exp()) - x).abs() < 1e-5, "ln at {x}");
            assert!((sigmoid(x) - 1.0 / (1.0 + (-x).exp())).abs() < 2e-6, "sigmoid at {x}");
            assert!((tanh_on::<Scalar>(x) - x.tanh()).abs() < 4e-6, "tanh at {x}");
        }
    }
}
