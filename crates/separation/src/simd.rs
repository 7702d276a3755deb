//! Chooses the widest vector instructions at run time, and holds data aligned for them.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use pulp::{Simd, WithSimd};

/// The lanes of the widest vector in use. Rows are padded to a multiple of it.
pub(crate) const MAX_LANES: usize = 8;

/// The instruction set that kernels run on. Code under [`Isa::run`] must be `#[inline(always)]`,
/// or it is compiled for the baseline.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    /// AVX2 on x86-64, NEON on AArch64, or else scalar code.
    Native(pulp::Arch),
    /// SSE 4.2, which `pulp::Arch` passes over.
    #[cfg(target_arch = "x86_64")]
    Sse(pulp::x86::V2),
}

impl Isa {
    /// What this processor offers, best first.
    pub fn available() -> impl Iterator<Item = Self> {
        let native = Some(pulp::Arch::new()).filter(|arch| !matches!(arch, pulp::Arch::Scalar));
        #[cfg(target_arch = "x86_64")]
        let baseline = pulp::x86::V2::try_new().map(Self::Sse);
        #[cfg(not(target_arch = "x86_64"))]
        let baseline = None;
        [native.map(Self::Native), baseline, Some(Self::SCALAR)].into_iter().flatten()
    }

    const SCALAR: Self = Self::Native(pulp::Arch::Scalar);

    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::SCALAR)
    }

    #[inline(always)]
    pub fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            Self::Native(arch) => arch.dispatch(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Sse(simd) => Simd::vectorize(simd, kernel),
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Vector([f32; MAX_LANES]);

/// Floats that start on a vector boundary, padded with zeros to a whole number of vectors.
#[derive(Clone)]
pub(crate) struct Aligned(Vec<Vector>);

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        Self(vec![Vector::zeroed(); len.div_ceil(MAX_LANES)])
    }
}

impl Deref for Aligned {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

#[inline(always)]
pub(crate) fn vectors<S: Simd>(floats: &[f32]) -> &[S::f32s] {
    S::as_simd_f32s(floats).0
}

#[inline(always)]
pub(crate) fn vectors_mut<S: Simd>(floats: &mut [f32]) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(floats).0
}
