//! Network layers over tables of rows, for code that may allocate. Each call picks the vector
//! instructions itself.

use pulp::{Simd, WithSimd};

use crate::dense::{Dense, Weights, rectify};
use crate::gru;
use crate::simd::Isa;

/// A layer's outputs are padded to a multiple of this.
pub const PANEL: usize = 32;

/// A dense layer.
#[derive(Clone, Copy)]
pub struct Layer(Dense<PANEL>);

impl Layer {
    /// Takes the next layer of a weight file.
    pub fn new(weights: &mut Weights, inputs: usize, outputs: usize) -> Self {
        Self(weights.take((inputs, outputs.next_multiple_of(PANEL))))
    }

    /// A row of outputs for each row of inputs.
    pub fn linear(self, inputs: &[f32]) -> Vec<f32> {
        Isa::best().run(Apply(self.0, inputs, false))
    }

    /// The same, with what is negative set to zero.
    pub fn rectified(self, inputs: &[f32]) -> Vec<f32> {
        Isa::best().run(Apply(self.0, inputs, true))
    }
}

struct Apply<'a>(Dense<PANEL>, &'a [f32], bool);

impl WithSimd for Apply<'_> {
    type Output = Vec<f32>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self(layer, inputs, is_rectified) = self;
        let mut outputs = vec![0.0; inputs.len() / layer.shape().0 * layer.shape().1];
        layer.apply_rows(simd, inputs, &mut outputs);
        if is_rectified {
            rectify(&mut outputs);
        }
        outputs
    }
}

/// Gated recurrent units that share their weights, one for each row.
pub struct Memory {
    from_input: Layer,
    from_state: Layer,
    /// A row for each unit.
    pub state: Vec<f32>,
}

impl Memory {
    /// Each unit takes `inputs` values, keeps `size`, and is reminded of `recalled`.
    pub fn new(weights: &mut Weights, rows: usize, [inputs, recalled, size]: [usize; 3]) -> Self {
        Self {
            from_input: Layer::new(weights, inputs, 3 * size),
            from_state: Layer::new(weights, recalled, 3 * size),
            state: vec![0.0; rows * size],
        }
    }

    /// A step in which each unit recalls its own state.
    pub fn step(&mut self, inputs: &[f32]) -> &[f32] {
        self.step_recalling(inputs, &self.state.clone())
    }

    /// A step in which the units recall these rows.
    pub fn step_recalling(&mut self, inputs: &[f32], recalled: &[f32]) -> &[f32] {
        let gates = [self.from_input.linear(inputs), self.from_state.linear(recalled)];
        Isa::best().run(Update(&mut self.state, gates, self.from_input.0.shape().1));
        &self.state
    }
}

struct Update<'a>(&'a mut [f32], [Vec<f32>; 2], usize);

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self(state, [from_input, from_state], width) = self;
        let gates = from_input.chunks_exact(width).zip(from_state.chunks_exact(width));
        for (state, (from_input, from_state)) in state.chunks_exact_mut(width / 3).zip(gates) {
            gru::update(state, from_input, from_state);
        }
    }
}

/// Joins tables that each have `rows` rows.
pub fn side_by_side(rows: usize, tables: &[&[f32]]) -> Vec<f32> {
    let mut joined = Vec::with_capacity(tables.iter().map(|table| table.len()).sum());
    for row in 0..rows {
        for table in tables {
            let width = table.len() / rows;
            joined.extend_from_slice(&table[row * width..][..width]);
        }
    }
    joined
}

/// For each row, the rows at these offsets from it, side by side. Beyond the ends they are zero.
pub fn gathered<const WIDTH: usize>(table: &[f32], offsets: &[isize]) -> Vec<f32> {
    let rows = table.as_chunks::<WIDTH>().0;
    let mut joined = Vec::with_capacity(rows.len() * offsets.len());
    for row in 0..rows.len() {
        let at =
            |&offset: &isize| rows.get(row.wrapping_add_signed(offset)).unwrap_or(&[0.0; WIDTH]);
        joined.extend(offsets.iter().map(at));
    }
    joined.into_flattened()
}

/// Adds `other` to `table`, repeating it if it is the shorter.
pub fn add(table: &mut [f32], other: &[f32]) {
    for rows in table.chunks_mut(other.len().max(1)) {
        rows.iter_mut().zip(other).for_each(|(value, other)| *value += other);
    }
}

/// The largest value of each column.
pub fn column_maxima<const WIDTH: usize>(table: &[f32]) -> [f32; WIDTH] {
    let larger = |tops: [f32; WIDTH], row: &[f32; WIDTH]| {
        std::array::from_fn(|column| crate::fast_math::larger(tops[column], row[column]))
    };
    table.as_chunks().0.iter().fold([f32::NEG_INFINITY; WIDTH], larger)
}
