//! Complex arithmetic on SIMD vectors, with one number in each lane.

use pulp::Simd;
pub use rustfft::num_complex::Complex32;

use crate::simd;

/// The real parts and the imaginary parts.
pub type Complex<S> = [<S as Simd>::f32s; 2];

/// The complex vectors in `floats`.
#[inline(always)]
pub fn complexes<S: Simd>(floats: &[f32]) -> &[Complex<S>] {
    simd::vectors::<S>(floats).as_chunks().0
}

/// The same, to write to.
#[inline(always)]
pub fn complexes_mut<S: Simd>(floats: &mut [f32]) -> &mut [Complex<S>] {
    simd::vectors_mut::<S>(floats).as_chunks_mut().0
}

/// 0
#[inline(always)]
pub fn zero<S: Simd>(simd: S) -> Complex<S> {
    [simd.splat_f32s(0.0); 2]
}

/// a + b
#[inline(always)]
pub fn add<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]
}

/// a - b
#[inline(always)]
pub fn sub<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])]
}

/// The complex conjugate.
#[inline(always)]
pub fn conj<S: Simd>(simd: S, [re, im]: Complex<S>) -> Complex<S> {
    [re, simd.neg_f32s(im)]
}

/// The product with a real `gain`.
#[inline(always)]
pub fn scale<S: Simd>(simd: S, [re, im]: Complex<S>, gain: S::f32s) -> Complex<S> {
    [simd.mul_f32s(re, gain), simd.mul_f32s(im, gain)]
}

/// |a|²
#[inline(always)]
pub fn power<S: Simd>(simd: S, [re, im]: Complex<S>) -> S::f32s {
    simd::mul_add(simd, re, re, simd.mul_f32s(im, im))
}

/// a × b + sum
#[inline(always)]
pub fn mul_add<S: Simd>(simd: S, a: Complex<S>, b: Complex<S>, sum: Complex<S>) -> Complex<S> {
    let re = simd::mul_add(simd, a[0], b[0], sum[0]);
    let im = simd::mul_add(simd, a[0], b[1], sum[1]);
    [simd::mul_add(simd, simd.neg_f32s(a[1]), b[1], re), simd::mul_add(simd, a[1], b[0], im)]
}
