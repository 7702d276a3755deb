//! Dense layers over embedded weights, in the layout that `training/weight_file.py` writes.

use pulp::Simd;

use crate::simd::vectors_mut;

/// Weights that no layer has taken yet. Each word holds two as bfloat16, the upper half of an
/// `f32`: at that size a model stays in a core's own cache.
pub(super) struct Weights(&'static [u32]);

impl Weights {
    pub fn new(bytes: &'static [u8]) -> Self {
        const { assert!(cfg!(target_endian = "little"), "the weights are little-endian") };
        // Reading every page now keeps page faults off the audio thread.
        std::hint::black_box(bytes.iter().step_by(4096).max());
        Self(bytemuck::cast_slice(bytes))
    }

    pub fn take<const PANEL: usize>(&mut self, (inputs, outputs): (usize, usize)) -> Dense<PANEL> {
        let (layer, rest) = self.0.split_at((1 + inputs) * outputs / 2);
        self.0 = rest;
        Dense(layer)
    }
}

/// Computes `PANEL` outputs at a time, in registers. Each panel is a row of biases and then a row
/// of weights for every input.
pub(super) struct Dense<const PANEL: usize>(&'static [u32]);

impl<const PANEL: usize> Dense<PANEL> {
    /// `outputs` must start on a vector boundary.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &[f32], outputs: &mut [f32]) {
        let width = PANEL / 2 / S::F32_LANES;
        let panels = self.0.chunks_exact((1 + inputs.len()) * PANEL / 2);
        for (panel, outputs) in panels.zip(outputs.chunks_exact_mut(PANEL)) {
            let (biases, rows) = S::as_simd_u32s(panel).0.split_at(width);
            let mut sums = [simd.splat_f32s(0.0); PANEL];
            let sums = &mut sums[..2 * width];
            add_row(simd, 1.0, biases, sums);
            for (&input, row) in inputs.iter().zip(rows.chunks_exact(width)) {
                add_row(simd, input, row, sums);
            }
            vectors_mut::<S>(outputs).copy_from_slice(sums);
        }
    }
}

/// The low halves of the words belong to the first half of the sums, and the high to the second.
#[inline(always)]
fn add_row<S: Simd>(simd: S, input: f32, row: &[S::u32s], sums: &mut [S::f32s]) {
    let (input, (first, second)) = (simd.splat_f32s(input), sums.split_at_mut(row.len()));
    for ((first, second), &pair) in first.iter_mut().zip(second).zip(row) {
        let low = simd.wrapping_dyn_shl_u32s(pair, simd.splat_u32s(16));
        let high = simd.and_u32s(pair, simd.splat_u32s(0xffff_0000));
        *first = mul_add(simd, input, bytemuck::cast(low), *first);
        *second = mul_add(simd, input, bytemuck::cast(high), *second);
    }
}

/// SSE has no fused form, and `pulp` would emulate one with a call for every lane.
#[inline(always)]
fn mul_add<S: Simd>(simd: S, a: S::f32s, b: S::f32s, sum: S::f32s) -> S::f32s {
    if cfg!(target_arch = "x86_64") && S::F32_LANES == 4 {
        simd.add_f32s(simd.mul_f32s(a, b), sum)
    } else {
        simd.mul_add_e_f32s(a, b, sum)
    }
}

#[inline(always)]
pub(super) fn rectify(values: &mut [f32]) {
    for value in values {
        *value = value.max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::focus::model::LIVE;
    use crate::simd::{Aligned, Isa};

    struct Apply<'a>(&'a Dense<32>, &'a [f32]);

    impl WithSimd for Apply<'_> {
        type Output = Aligned;

        fn with_simd<S: Simd>(self, simd: S) -> Aligned {
            let mut outputs = Aligned::zeros(64);
            self.0.apply(simd, self.1, &mut outputs);
            outputs
        }
    }

    #[test]
    fn every_instruction_set_gives_the_plain_sums() {
        let (layer, inputs) = (LIVE.weights().take((3, 64)), [0.5, -2.0, 3.0]);
        let weight = |row: usize, output: usize| {
            let word = layer.0[(output / 32 * 4 + row) * 16 + output % 16];
            f32::from_bits(if output % 32 < 16 { word << 16 } else { word >> 16 << 16 })
        };
        for isa in Isa::available() {
            for (output, found) in isa.run(Apply(&layer, &inputs)).iter().enumerate() {
                let sum: f32 = (0..3).map(|row| inputs[row] * weight(1 + row, output)).sum();
                assert!((found - weight(0, output) - sum).abs() < 1e-5, "{isa:?}");
            }
        }
    }
}
