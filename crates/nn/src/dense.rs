//! The dense layer, which is also the convolution: its inputs are read in place, by stride.

use std::ops::Range;

use pulp::Simd;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::{Aligned, Isa, mul_add, vectors_mut};
use trisect_dsp::vectorize;

/// Outputs are computed this many at a time, in registers, and are padded to a multiple of it.
pub const PANEL: usize = 32;
/// A lone row uses each weight once, so it waits for memory and takes about this many times longer.
const LONE_ROW_COST: usize = 3;

/// Some of a layer's inputs: `width` values for each row, which start `step` values apart.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    values: &'a [f32],
    width: usize,
    step: usize,
}

impl<'a> Input<'a> {
    /// The rows of a table.
    pub const fn rows(values: &'a [f32], width: usize) -> Self {
        Self { values, width, step: width }
    }

    /// The same values for every row.
    pub const fn row(values: &'a [f32]) -> Self {
        Self { values, width: values.len(), step: 0 }
    }

    /// Rows that start this many values apart. If they overlap, the layer is a convolution.
    pub const fn every(self, step: usize) -> Self {
        Self { step, ..self }
    }
}

/// Weights are bfloat16, the upper half of an `f32`, so that a model stays in a core's own cache.
#[derive(Clone, Copy)]
pub struct Dense {
    /// For each panel, a row of biases and then a row for each input. A word holds two weights.
    words: &'static [u32],
    inputs: usize,
    outputs: usize,
    /// No output is less than this.
    floor: f32,
    isa: Isa,
}

impl Dense {
    pub(crate) fn new(words: &'static [u32], inputs: usize, outputs: usize) -> Self {
        Self { words, inputs, outputs, floor: f32::NEG_INFINITY, isa: Isa::best() }
    }

    /// The same layer followed by a ReLU.
    pub fn rectified(self) -> Self {
        Self { floor: 0.0, ..self }
    }

    /// The values in a row of its inputs.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The values in a row of its outputs, with the padding.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// A table for this many rows of outputs.
    pub fn table(&self, rows: usize) -> Aligned {
        Aligned::zeros(rows * self.outputs)
    }

    /// Fills every row of `outputs`. A row's inputs are its rows of all the `inputs`, end to end.
    #[inline]
    pub fn apply(&self, work: &mut Work, inputs: &[Input], outputs: &mut [f32]) {
        debug_assert_eq!(inputs.iter().map(|input| input.width).sum::<usize>(), self.inputs);
        if outputs.len() == self.outputs {
            let panels = work.steps(self.outputs / PANEL, LONE_ROW_COST * self.inputs * PANEL);
            if !panels.is_empty() {
                self.compute(inputs, 0..1, panels, outputs);
            }
        } else {
            let (rows, group) = (outputs.len() / self.outputs, rows_at_once(self.isa.lanes()));
            let groups = work.steps(rows.div_ceil(group), group * self.inputs * self.outputs);
            if !groups.is_empty() {
                let rows = groups.start * group..rows.min(groups.end * group);
                self.compute(inputs, rows, 0..self.outputs / PANEL, outputs);
            }
        }
    }

    fn compute(
        &self,
        inputs: &[Input],
        rows: Range<usize>,
        panels: Range<usize>,
        outputs: &mut [f32],
    ) {
        vectorize!(self.isa, |simd| self.compute_on(simd, inputs, rows, panels, outputs));
    }

    #[inline(always)]
    fn compute_on<S: Simd>(
        &self,
        simd: S,
        inputs: &[Input],
        rows: Range<usize>,
        panels: Range<usize>,
        outputs: &mut [f32],
    ) {
        let (mut row, words) = (rows.start, (1 + self.inputs) * PANEL / 2);
        while row < rows.end {
            let most = const { rows_at_once(S::F32_LANES) };
            let group = if row + most <= rows.end { most } else { 1 };
            for panel in panels.clone() {
                let weights = S::as_simd_u32s(&self.words[panel * words..][..words]).0;
                let outputs = &mut outputs[row * self.outputs + panel * PANEL..];
                match (group > 1, const { rows_at_once(S::F32_LANES) }) {
                    (true, 8) => {
                        self.write(simd, group_sums::<S, 8>(simd, weights, inputs, row), outputs)
                    }
                    (true, 3) => {
                        self.write(simd, group_sums::<S, 3>(simd, weights, inputs, row), outputs)
                    }
                    (true, 2) => {
                        self.write(simd, group_sums::<S, 2>(simd, weights, inputs, row), outputs)
                    }
                    _ => self.write(simd, [row_sums(simd, weights, inputs, row)], outputs),
                }
            }
            row += group;
        }
    }

    #[inline(always)]
    fn write<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        sums: [Sums<S>; ROWS],
        outputs: &mut [f32],
    ) {
        let outputs = &mut outputs[..(ROWS - 1) * self.outputs + PANEL];
        for (row, sums) in sums.iter().enumerate() {
            let outputs = vectors_mut::<S>(&mut outputs[row * self.outputs..][..PANEL]);
            for (output, &sum) in outputs.iter_mut().zip(sums) {
                *output = simd.max_f32s(sum, simd.splat_f32s(self.floor));
            }
        }
    }
}

/// As many rows as leave their sums in registers. Each weight is unpacked once for them all.
const fn rows_at_once(lanes: usize) -> usize {
    match lanes {
        16 => 8,
        8 => 3,
        4 if cfg!(target_arch = "aarch64") => 2,
        _ => 1,
    }
}

/// One row's sums for a panel. Only as many vectors as hold a panel are used.
type Sums<S> = [<S as Simd>::f32s; PANEL];

/// A panel of `ROWS` rows, from row `first` on.
#[inline(always)]
fn group_sums<S: Simd, const ROWS: usize>(
    simd: S,
    panel: &[S::u32s],
    inputs: &[Input],
    first: usize,
) -> [Sums<S>; ROWS] {
    let vectors = PANEL / 2 / S::F32_LANES;
    let (biases, mut weights) = panel.split_at(vectors);
    let mut sums = [[simd.splat_f32s(0.0); PANEL]; ROWS];
    add_weighted(simd, [1.0; ROWS], biases, &mut sums);
    for &Input { values, width, step } in inputs {
        let mut rows = [&values[..width]; ROWS];
        for (index, row) in rows.iter_mut().enumerate() {
            *row = &values[(first + index) * step..][..width];
        }
        let own;
        (own, weights) = weights.split_at(width * vectors);
        for (input, weights) in (0..width).zip(own.chunks_exact(vectors)) {
            let mut column = [0.0; ROWS];
            for row in 0..ROWS {
                column[row] = rows[row][input];
            }
            add_weighted(simd, column, weights, &mut sums);
        }
    }
    sums
}

/// A panel of one row. Its inputs take turns in several sets of sums, so that each multiply-add
/// need not wait for the last.
#[inline(always)]
fn row_sums<S: Simd>(simd: S, panel: &[S::u32s], inputs: &[Input], row: usize) -> Sums<S> {
    let (vectors, sets) = (PANEL / 2 / S::F32_LANES, (S::F32_LANES / 4).max(1));
    let (biases, mut weights) = panel.split_at(vectors);
    let mut sums = [[[simd.splat_f32s(0.0); PANEL]]; 4];
    add_weighted(simd, [1.0], biases, &mut sums[0]);
    for &Input { values, width, step } in inputs {
        let own;
        (own, weights) = weights.split_at(width * vectors);
        let (values, own) =
            (values[row * step..][..width].chunks_exact(sets), own.chunks_exact(sets * vectors));
        for (&value, weights) in
            values.remainder().iter().zip(own.remainder().chunks_exact(vectors))
        {
            add_weighted(simd, [value], weights, &mut sums[0]);
        }
        for (values, weights) in values.zip(own) {
            for set in 0..sets {
                add_weighted(simd, [values[set]], &weights[set * vectors..], &mut sums[set]);
            }
        }
    }
    let [mut total] = sums[0];
    for [set] in &sums[1..sets] {
        for index in 0..2 * vectors {
            total[index] = simd.add_f32s(total[index], set[index]);
        }
    }
    total
}

/// The low halves of the words belong to the first half of a row's sums, and the high to the second.
#[inline(always)]
fn add_weighted<S: Simd, const ROWS: usize>(
    simd: S,
    inputs: [f32; ROWS],
    weights: &[S::u32s],
    sums: &mut [Sums<S>; ROWS],
) {
    let vectors = PANEL / 2 / S::F32_LANES;
    for (index, &pair) in weights[..vectors].iter().enumerate() {
        let low = bytemuck::cast(simd.wrapping_dyn_shl_u32s(pair, simd.splat_u32s(16)));
        let high = bytemuck::cast(simd.and_u32s(pair, simd.splat_u32s(0xffff_0000)));
        for row in 0..ROWS {
            let (input, sums) = (simd.splat_f32s(inputs[row]), &mut sums[row]);
            sums[index] = mul_add(simd, input, low, sums[index]);
            sums[vectors + index] = mul_add(simd, input, high, sums[vectors + index]);
        }
    }
}

#[cfg(test)]
mod tests {
    use trisect_dsp::schedule::share;

    use super::*;

    /// A layer of seven inputs and 64 outputs, with weights between 0.5 and 2.
    static WORDS: [u32; 256] = {
        let (mut words, mut index) = ([0x3f00_3f00; 256], 0);
        while index < 256 {
            words[index] |= ((index * 37 % 251) | (index * 11 % 241) << 16) as u32;
            index += 1;
        }
        words
    };

    fn weight(input: usize, output: usize) -> f32 {
        let word = WORDS[(output / 32 * 8 + input) * 16 + output % 16];
        f32::from_bits(if output % 32 < 16 { word << 16 } else { word >> 16 << 16 })
    }

    #[test]
    fn every_instruction_set_gives_the_plain_sums_for_any_rows_in_any_pieces() {
        let values: Vec<f32> = (0..60).map(|index| (index as f32).sin()).collect();
        let inputs = [Input::rows(&values, 5).every(3), Input::row(&values[7..9])];
        for (isa, rows) in Isa::available().flat_map(|isa| [(isa, 1), (isa, 19)]) {
            let layer = Dense { isa, ..Dense::new(&WORDS, 7, 64) }.rectified();
            let mut outputs = layer.table(rows);
            let cost = Work::cost_of(|work| layer.apply(work, &inputs, &mut outputs));
            for piece in 0..3 {
                layer.apply(
                    &mut Work::between(share(cost, piece..piece + 1, 3)),
                    &inputs,
                    &mut outputs,
                );
            }
            for (index, found) in outputs.iter().enumerate() {
                let (row, output) =
                    (values[index / 64 * 3..][..5].iter().chain(&values[7..9]), index % 64);
                let sum: f32 =
                    row.zip(1..).map(|(value, input)| value * weight(input, output)).sum();
                assert!((found - (weight(0, output) + sum).max(0.0)).abs() < 1e-5, "{isa:?}");
            }
        }
    }
}
