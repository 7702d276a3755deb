//! Chooses the widest vector instructions at run time, and holds data aligned for them.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use pulp::{Simd, WithSimd};

/// The lanes of the widest vector in use. Rows are padded to a multiple of it.
pub const MAX_LANES: usize = 16;

/// The instruction set that kernels run on. Code under [`Isa::run`] must be `#[inline(always)]`,
/// or it is compiled for the baseline.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names are the makers' own")]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Sse(pulp::x86::V2),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Scalar,
}

impl Isa {
    /// What this processor offers, best first.
    pub fn available() -> impl Iterator<Item = Self> {
        let choices = [
            // Processors older than VBMI2 lower their clock for AVX-512, which would slow the host.
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new()
                .filter(|_| is_x86_feature_detected!("avx512vbmi2"))
                .map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V2::try_new().map(Self::Sse),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Scalar),
        ];
        choices.into_iter().flatten()
    }

    /// The fastest. `TRISECT_NO_AVX512` in the environment shows what an older processor would do.
    /// The first call reads that, so it must not be made on the audio thread.
    pub fn best() -> Self {
        static BEST: LazyLock<Isa> = LazyLock::new(|| {
            let is_barred = std::env::var_os("TRISECT_NO_AVX512").is_some();
            let is_wide = |isa: &Isa| format!("{isa:?}").starts_with("Avx512");
            Isa::available().find(|isa| !(is_barred && is_wide(isa))).unwrap_or(Isa::Scalar)
        });
        *BEST
    }

    /// Runs a kernel that is compiled for these instructions.
    #[inline(always)]
    pub fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Sse(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, kernel),
            Self::Scalar => Simd::vectorize(pulp::Scalar, kernel),
        }
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Vector([f32; MAX_LANES]);

/// Floats that start on a vector boundary, padded with zeros to a whole number of vectors.
#[derive(Clone)]
pub struct Aligned(Vec<Vector>);

impl Aligned {
    /// At least `len` of them.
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

/// The whole vectors in `floats`.
#[inline(always)]
pub fn vectors<S: Simd>(floats: &[f32]) -> &[S::f32s] {
    S::as_simd_f32s(floats).0
}

/// The same, to write to.
#[inline(always)]
pub fn vectors_mut<S: Simd>(floats: &mut [f32]) -> &mut [S::f32s] {
    S::as_mut_simd_f32s(floats).0
}

/// a × b + sum. SSE has no fused form, and `pulp` would emulate one with a call for every lane.
#[inline(always)]
pub fn mul_add<S: Simd>(simd: S, a: S::f32s, b: S::f32s, sum: S::f32s) -> S::f32s {
    if cfg!(target_arch = "x86_64") && S::F32_LANES == 4 {
        simd.add_f32s(simd.mul_f32s(a, b), sum)
    } else {
        simd.mul_add_e_f32s(a, b, sum)
    }
}
