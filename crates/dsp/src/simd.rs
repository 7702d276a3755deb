//! Chooses the widest vector instructions at run time, and holds data aligned for them.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

/// The lanes of the widest vector in use. Rows are padded to a multiple of it.
pub const MAX_LANES: usize = 16;

/// Runs an expression that is compiled once for each instruction set, as in
/// `vectorize!(|simd| kernel(simd, input))`. It uses [`Isa::best`], unless another is given first.
///
/// All that the expression calls must be `#[inline(always)]`, or it is compiled for the baseline.
#[macro_export]
macro_rules! vectorize {
    (|$simd:pat_param| $body:expr) => {
        $crate::vectorize!($crate::simd::Isa::best(), |$simd| $body)
    };
    ($isa:expr, |$simd:pat_param| $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512(simd) => $crate::vectorize!(@on simd, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2(simd) => $crate::vectorize!(@on simd, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Sse(simd) => $crate::vectorize!(@on simd, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Isa::Neon(simd) => $crate::vectorize!(@on simd, $simd, $body),
            $crate::simd::Isa::Scalar($simd) => $body,
        }
    };
    (@on $token:ident, $simd:pat_param, $body:expr) => {
        $token.vectorize($crate::simd::once(
            #[inline(always)]
            || {
                let $simd = $token;
                $body
            },
        ))
    };
}

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that is not inlined.
#[doc(hidden)]
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(closure: F) -> F {
    closure
}

/// The instruction set that kernels run on.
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
    Scalar(pulp::Scalar),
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
            Some(Self::Scalar(pulp::Scalar)),
        ];
        choices.into_iter().flatten()
    }

    /// The fastest. `TRISECT_NO_AVX512` in the environment shows what an older processor would do.
    /// The first call reads that, so it must not be made on the audio thread.
    #[inline]
    pub fn best() -> Self {
        static BEST: LazyLock<Isa> = LazyLock::new(|| {
            let is_barred = std::env::var_os("TRISECT_NO_AVX512").is_some();
            let mut allowed = Isa::available().filter(|isa| !is_barred || isa.lanes() < MAX_LANES);
            allowed.next().unwrap_or(Isa::Scalar(pulp::Scalar))
        });
        *BEST
    }

    /// The floats in one of its vectors.
    pub fn lanes(self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::F32_LANES
        }
        vectorize!(self, |simd| lanes(simd))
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

/// The vector that starts at `floats[start]`, which need not be aligned.
#[inline(always)]
pub fn load<S: Simd>(floats: &[f32], start: usize) -> S::f32s {
    vectors::<S>(&floats[start..start + S::F32_LANES])[0]
}

/// Writes a vector from `floats[start]` on.
#[inline(always)]
pub fn store<S: Simd>(floats: &mut [f32], start: usize, vector: S::f32s) {
    vectors_mut::<S>(&mut floats[start..start + S::F32_LANES])[0] = vector;
}

/// Transposes the square whose rows are the first `S::F32_LANES` vectors.
#[inline(always)]
pub fn transpose<S: Simd>(simd: S, rows: &mut [S::f32s; MAX_LANES]) {
    swap_blocks::<S, 8>(simd, rows);
    swap_blocks::<S, 4>(simd, rows);
    swap_blocks::<S, 2>(simd, rows);
    swap_blocks::<S, 1>(simd, rows);
}

/// In every square of twice `SIZE`, swaps the two blocks that lie off the diagonal.
#[inline(always)]
fn swap_blocks<S: Simd, const SIZE: usize>(simd: S, rows: &mut [S::f32s; MAX_LANES]) {
    const LANES: [u32; MAX_LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
    let sides = simd.and_u32s(S::as_simd_u32s(&LANES).0[0], simd.splat_u32s(SIZE as u32));
    let is_left = simd.equal_u32s(sides, simd.splat_u32s(0));
    for pair in 0..if SIZE < S::F32_LANES { S::F32_LANES / 2 } else { 0 } {
        let row = pair / SIZE * 2 * SIZE + pair % SIZE;
        let (upper, lower) = (rows[row], rows[row + SIZE]);
        rows[row] = simd.select_f32s(is_left, upper, simd.rotate_right_f32s(lower, SIZE));
        let moved = simd.rotate_right_f32s(upper, S::F32_LANES - SIZE);
        rows[row + SIZE] = simd.select_f32s(is_left, moved, lower);
    }
}

/// Asks for `floats` to be brought into the cache. Once many instances run, each finds its data
/// gone from there, and fetching many lines together is much faster than missing them one by one.
#[inline(always)]
pub fn prefetch(floats: &[f32]) {
    let lines = floats.iter().step_by(MAX_LANES);
    #[cfg(target_arch = "x86_64")]
    lines.for_each(|line| prefetch_line(line));
    // Stable Rust has no prefetch for the other processors, so they read a value from each line.
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(lines.fold(0, |bits, line| bits | line.to_bits()));
}

/// The same for the one line at an address, which need not be valid. Only x86 does anything.
#[inline(always)]
pub fn prefetch_line(_line: *const f32) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_line.cast());
    }
}
