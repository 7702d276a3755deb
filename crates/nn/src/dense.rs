//! The dense layer, which is also the convolution: its inputs are read in place, by stride.

use std::ops::Range;

use pulp::Simd;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::{Aligned, Isa, mul_add, vectors_mut};
use trisect_dsp::vectorize;

/// Outputs are computed this many at a time, in registers, and are padded to a multiple of it.
pub const PANEL: usize = 32;
/// The words that hold one input's weights for a panel.
const WORDS: usize = PANEL / 2;
/// A table's rows share each load of a weight, so each is about this many times faster.
const TABLE_SPEED: usize = 2;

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

    /// An output's bias, and then its weight for each input.
    pub(crate) fn weights_of(&self, output: usize) -> impl Iterator<Item = f32> {
        let shift = if output % PANEL < WORDS { 16 } else { 0 };
        let rows = self.panel(output / PANEL).iter();
        rows.map(move |words| f32::from_bits(words[output % WORDS] << shift & 0xffff_0000))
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
            let panels = work.steps(self.outputs / PANEL, self.inputs * PANEL);
            if !panels.is_empty() {
                self.fill_panels(inputs, panels, outputs);
            }
        } else {
            let (rows, group) = (outputs.len() / self.outputs, rows_at_once(self.isa.lanes()));
            let groups =
                work.steps(rows.div_ceil(group), group * self.inputs * self.outputs / TABLE_SPEED);
            if !groups.is_empty() {
                self.fill_rows(inputs, groups.start * group..rows.min(groups.end * group), outputs);
            }
        }
    }

    /// Computes some panels of a single row.
    fn fill_panels(&self, inputs: &[Input], panels: Range<usize>, outputs: &mut [f32]) {
        vectorize!(self.isa, |simd| for panel in panels {
            self.write(
                simd,
                &row_sums(simd, self.panel(panel), inputs),
                &mut outputs[panel * PANEL..][..PANEL],
            );
        });
    }

    fn fill_rows(&self, inputs: &[Input], rows: Range<usize>, outputs: &mut [f32]) {
        vectorize!(self.isa, |simd| self.fill_rows_on(simd, inputs, rows, outputs));
    }

    #[inline(always)]
    fn fill_rows_on<S: Simd>(
        &self,
        simd: S,
        inputs: &[Input],
        rows: Range<usize>,
        outputs: &mut [f32],
    ) {
        match const { rows_at_once(S::F32_LANES) } {
            8 => self.fill_tiles::<S, 8>(simd, inputs, rows, outputs),
            6 => self.fill_tiles::<S, 6>(simd, inputs, rows, outputs),
            _ => self.fill_tiles::<S, 4>(simd, inputs, rows, outputs),
        }
    }

    /// A tile is `ROWS` rows of the outputs that one vector of words has the weights for.
    #[inline(always)]
    fn fill_tiles<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        inputs: &[Input],
        rows: Range<usize>,
        outputs: &mut [f32],
    ) {
        let lanes = S::F32_LANES;
        for first in rows.clone().step_by(ROWS) {
            // A tile that would pass the end repeats the last row.
            let mut tile = [0; ROWS];
            for (row, wanted) in tile.iter_mut().zip(first..) {
                *row = wanted.min(rows.end - 1);
            }
            for panel in 0..self.outputs / PANEL {
                for word in (0..WORDS).step_by(lanes) {
                    let sums = tile_sums(simd, self.panel(panel), word, inputs, &tile);
                    for (row, [low, high]) in tile.into_iter().zip(sums) {
                        let outputs = &mut outputs[row * self.outputs + panel * PANEL + word..]
                            [..WORDS + lanes];
                        self.write(simd, &[low], &mut outputs[..lanes]);
                        self.write(simd, &[high], &mut outputs[WORDS..]);
                    }
                }
            }
        }
    }

    /// Its biases, and then its weights for each input.
    #[inline(always)]
    fn panel(&self, panel: usize) -> &[[u32; WORDS]] {
        &self.words.as_chunks().0[panel * (1 + self.inputs)..][..1 + self.inputs]
    }

    #[inline(always)]
    fn write<S: Simd>(&self, simd: S, sums: &[S::f32s], outputs: &mut [f32]) {
        for (output, &sum) in vectors_mut::<S>(outputs).iter_mut().zip(sums) {
            *output = simd.max_f32s(sum, simd.splat_f32s(self.floor));
        }
    }
}

/// As many rows as leave their sums in registers. Each weight is unpacked once for them all.
const fn rows_at_once(lanes: usize) -> usize {
    match lanes {
        16 => 8,
        8 => 6,
        4 if cfg!(target_arch = "aarch64") => 8,
        _ => 4,
    }
}

/// The two vectors of weights from a `word` on. They are for outputs that lie `WORDS` apart.
#[inline(always)]
fn unpack<S: Simd>(simd: S, words: &[u32; WORDS], word: usize) -> [S::f32s; 2] {
    let pair = S::as_simd_u32s(&words[word..][..S::F32_LANES]).0[0];
    let low = simd.wrapping_dyn_shl_u32s(pair, simd.splat_u32s(16));
    [bytemuck::cast(low), bytemuck::cast(simd.and_u32s(pair, simd.splat_u32s(0xffff_0000)))]
}

#[inline(always)]
fn tile_sums<S: Simd, const ROWS: usize>(
    simd: S,
    panel: &[[u32; WORDS]],
    word: usize,
    inputs: &[Input],
    tile: &[usize; ROWS],
) -> [[S::f32s; 2]; ROWS] {
    let (mut sums, mut weights) = ([unpack(simd, &panel[0], word); ROWS], &panel[1..]);
    for &Input { values, width, step } in inputs {
        let mut rows = [&values[..width]; ROWS];
        for (slice, row) in rows.iter_mut().zip(tile) {
            *slice = &values[row * step..row * step + width];
        }
        let own;
        (own, weights) = weights.split_at(width);
        for input in 0..width {
            let [low, high] = unpack(simd, &own[input], word);
            for (sums, row) in sums.iter_mut().zip(rows) {
                let value = simd.splat_f32s(row[input]);
                *sums = [mul_add(simd, value, low, sums[0]), mul_add(simd, value, high, sums[1])];
            }
        }
    }
    sums
}

/// One row's sums for a panel. Only as many vectors as hold a panel are used.
type Sums<S> = [<S as Simd>::f32s; PANEL];

/// One panel of one row. The inputs are dealt to several accumulators, so that each multiply-add
/// need not wait for the last.
#[inline(always)]
fn row_sums<S: Simd>(simd: S, panel: &[[u32; WORDS]], inputs: &[Input]) -> Sums<S> {
    let (sets, mut weights) = ((S::F32_LANES / 4).max(1), &panel[1..]);
    let mut sums = [[simd.splat_f32s(0.0); PANEL]; 4];
    add_weighted(simd, 1.0, &panel[0], &mut sums[0]);
    for &Input { values, width, .. } in inputs {
        let own;
        (own, weights) = weights.split_at(width);
        let (values, own) = (values[..width].chunks_exact(sets), own.chunks_exact(sets));
        for (&value, weights) in values.remainder().iter().zip(own.remainder()) {
            add_weighted(simd, value, weights, &mut sums[0]);
        }
        for (values, weights) in values.zip(own) {
            for set in 0..sets {
                add_weighted(simd, values[set], &weights[set], &mut sums[set]);
            }
        }
    }
    let mut total = sums[0];
    for set in &sums[1..sets] {
        for index in 0..PANEL / S::F32_LANES {
            total[index] = simd.add_f32s(total[index], set[index]);
        }
    }
    total
}

#[inline(always)]
fn add_weighted<S: Simd>(simd: S, input: f32, words: &[u32; WORDS], sums: &mut Sums<S>) {
    let (vectors, input) = (WORDS / S::F32_LANES, simd.splat_f32s(input));
    for index in 0..vectors {
        let [low, high] = unpack(simd, words, index * S::F32_LANES);
        sums[index] = mul_add(simd, input, low, sums[index]);
        sums[vectors + index] = mul_add(simd, input, high, sums[vectors + index]);
    }
}

#[cfg(test)]
mod tests {
    use trisect_dsp::schedule::Schedule;

    use super::*;

    /// A layer of seven inputs and 64 outputs, with weights between 0.5 and 2.
    static LAYER: [u32; 256] = {
        let (mut words, mut index) = ([0x3f00_3f00; 256], 0);
        while index < 256 {
            words[index] |= ((index * 37 % 251) | (index * 11 % 241) << 16) as u32;
            index += 1;
        }
        words
    };

    fn weight(input: usize, output: usize) -> f32 {
        let word = LAYER[(output / 32 * 8 + input) * 16 + output % 16];
        f32::from_bits(if output % 32 < 16 { word << 16 } else { word >> 16 << 16 })
    }

    #[test]
    fn every_instruction_set_gives_the_plain_sums_for_any_rows_in_any_pieces() {
        let values: Vec<f32> = (0..60).map(|index| (index as f32).sin()).collect();
        let inputs = [Input::rows(&values, 5).every(3), Input::row(&values[7..9])];
        for (isa, rows) in Isa::available().flat_map(|isa| [(isa, 1), (isa, 19)]) {
            let layer = Dense { isa, ..Dense::new(&LAYER, 7, 64) }.rectified();
            let mut outputs = layer.table(rows);
            let schedule = Schedule::of(|work| layer.apply(work, &inputs, &mut outputs));
            for piece in 0..3 {
                schedule.run(piece..piece + 1, 3, |work| layer.apply(work, &inputs, &mut outputs));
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
