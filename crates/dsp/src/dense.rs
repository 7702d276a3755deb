//! Dense layers over embedded weights, in the layout that `training/weight_file.py` writes.

use pulp::Simd;

use crate::simd::{mul_add, vectors_mut};

/// The bytes of a weight file, on a vector boundary.
#[repr(C, align(64))]
pub struct Embedded<T: ?Sized>(pub T);

/// Weights that no layer has taken yet. Each word holds two as bfloat16, the upper half of an
/// `f32`: at that size a model stays in a core's own cache.
pub struct Weights(&'static [u32]);

impl Weights {
    /// Starts at the first layer.
    pub fn new(Embedded(bytes): &'static Embedded<[u8]>) -> Self {
        const { assert!(cfg!(target_endian = "little"), "the weights are little-endian") };
        // Reading every page now keeps page faults off the audio thread.
        std::hint::black_box(bytes.iter().step_by(4096).max());
        Self(bytemuck::cast_slice(bytes))
    }

    /// The next layer. Its outputs are a whole number of panels.
    pub fn take<const PANEL: usize>(&mut self, (inputs, outputs): (usize, usize)) -> Dense<PANEL> {
        let (words, rest) = self.0.split_at((1 + inputs) * outputs / 2);
        self.0 = rest;
        Dense { words, inputs, outputs }
    }
}

/// Computes `PANEL` outputs at a time, in registers. Each panel is a row of biases and then a row
/// of weights for every input.
#[derive(Clone, Copy)]
pub struct Dense<const PANEL: usize> {
    words: &'static [u32],
    inputs: usize,
    outputs: usize,
}

impl<const PANEL: usize> Dense<PANEL> {
    /// The values in a row of its inputs, and of its outputs.
    pub fn shape(&self) -> (usize, usize) {
        (self.inputs, self.outputs)
    }

    /// Takes one row of inputs to one row of outputs.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &[f32], outputs: &mut [f32]) {
        self.apply_together::<S, 1>(simd, inputs, 0, outputs);
    }

    /// Takes many rows, several at a time so that each weight is unpacked once for them all.
    #[inline(always)]
    pub fn apply_rows<S: Simd>(&self, simd: S, inputs: &[f32], outputs: &mut [f32]) {
        self.apply_spaced(simd, inputs, self.inputs, outputs);
    }

    /// The same for rows that start `step` values apart, which makes a convolution if they overlap.
    #[inline(always)]
    pub fn apply_spaced<S: Simd>(&self, simd: S, inputs: &[f32], step: usize, outputs: &mut [f32]) {
        // As many as leave their sums in registers.
        match S::F32_LANES {
            16 => self.apply_in_groups::<S, 8>(simd, inputs, step, outputs),
            8 => self.apply_in_groups::<S, 3>(simd, inputs, step, outputs),
            _ if cfg!(target_arch = "aarch64") => {
                self.apply_in_groups::<S, 2>(simd, inputs, step, outputs);
            }
            _ => self.apply_in_groups::<S, 1>(simd, inputs, step, outputs),
        }
    }

    #[inline(always)]
    fn apply_in_groups<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        inputs: &[f32],
        step: usize,
        outputs: &mut [f32],
    ) {
        let rows = outputs.len() / self.outputs;
        let grouped = rows - rows % ROWS;
        for row in (0..grouped).step_by(ROWS) {
            let outputs = &mut outputs[row * self.outputs..];
            self.apply_together::<S, ROWS>(simd, &inputs[row * step..], step, outputs);
        }
        for row in grouped..rows {
            self.apply(simd, &inputs[row * step..], &mut outputs[row * self.outputs..]);
        }
    }

    #[inline(always)]
    fn apply_together<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        inputs: &[f32],
        step: usize,
        outputs: &mut [f32],
    ) {
        let (width, count) = (PANEL / 2 / S::F32_LANES, self.inputs);
        let mut rows = [&inputs[..count]; ROWS];
        for (index, row) in rows.iter_mut().enumerate() {
            *row = &inputs[index * step..][..count];
        }
        let inputs = rows;
        for (index, panel) in self.words.chunks_exact((1 + count) * PANEL / 2).enumerate() {
            let (biases, weights) = S::as_simd_u32s(panel).0.split_at(width);
            let mut sums = [[simd.splat_f32s(0.0); PANEL]; ROWS];
            add_weighted(simd, [1.0; ROWS], biases, &mut sums);
            for (input, weights) in (0..count).zip(weights.chunks_exact(width)) {
                let mut column = [0.0; ROWS];
                for row in 0..ROWS {
                    column[row] = inputs[row][input];
                }
                add_weighted(simd, column, weights, &mut sums);
            }
            for (row, sums) in sums.iter().enumerate() {
                let outputs = &mut outputs[row * self.outputs + index * PANEL..][..PANEL];
                vectors_mut::<S>(outputs).copy_from_slice(&sums[..2 * width]);
            }
        }
    }
}

/// The low halves of the words belong to the first half of a row's sums, and the high to the second.
#[inline(always)]
fn add_weighted<S: Simd, const PANEL: usize, const ROWS: usize>(
    simd: S,
    inputs: [f32; ROWS],
    weights: &[S::u32s],
    sums: &mut [[S::f32s; PANEL]; ROWS],
) {
    let width = PANEL / 2 / S::F32_LANES;
    for (index, &pair) in weights[..width].iter().enumerate() {
        let low = bytemuck::cast(simd.wrapping_dyn_shl_u32s(pair, simd.splat_u32s(16)));
        let high = bytemuck::cast(simd.and_u32s(pair, simd.splat_u32s(0xffff_0000)));
        for row in 0..ROWS {
            let (input, sums) = (simd.splat_f32s(inputs[row]), &mut sums[row]);
            sums[index] = mul_add(simd, input, low, sums[index]);
            sums[width + index] = mul_add(simd, input, high, sums[width + index]);
        }
    }
}

/// Sets what is negative to zero.
#[inline(always)]
pub fn rectify(values: &mut [f32]) {
    for value in values {
        *value = value.max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use pulp::WithSimd;

    use super::*;
    use crate::simd::Isa;

    /// A layer of three inputs and 64 outputs, with weights between 0.5 and 2.
    static FILE: Embedded<[u8; 512]> = {
        let (mut bytes, mut index) = ([0x3f; 512], 0);
        while index < 512 {
            bytes[index] = (index * 37 % 251) as u8;
            index += 2;
        }
        Embedded(bytes)
    };

    struct Apply<'a>(Dense<32>, &'a [f32]);

    impl WithSimd for Apply<'_> {
        type Output = Vec<f32>;

        fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
            let mut outputs = vec![0.0; self.1.len() / 3 * 64];
            self.0.apply_rows(simd, self.1, &mut outputs);
            outputs
        }
    }

    #[test]
    fn every_instruction_set_gives_the_plain_sums_for_any_number_of_rows() {
        let layer = Weights::new(&FILE).take((3, 64));
        let inputs: Vec<f32> = (0..57).map(|index| (index as f32).sin()).collect();
        let weight = |input: usize, output: usize| {
            let word = layer.words[(output / 32 * 4 + input) * 16 + output % 16];
            f32::from_bits(if output % 32 < 16 { word << 16 } else { word >> 16 << 16 })
        };
        for isa in Isa::available() {
            for (index, found) in isa.run(Apply(layer, &inputs)).iter().enumerate() {
                let (row, output) = (&inputs[index / 64 * 3..], index % 64);
                let sum: f32 = (0..3).map(|input| row[input] * weight(1 + input, output)).sum();
                assert!((found - weight(0, output) - sum).abs() < 1e-5, "{isa:?}");
            }
        }
    }
}
