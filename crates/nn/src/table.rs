//! Tables of activations, and the sums between layers.

use std::ops::{Deref, DerefMut, RangeInclusive};

use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::Aligned;
use trisect_dsp::vectorize;

use crate::{Input, PANEL};

/// A table with more rows beyond both of its ends, so that a layer can read each row's neighbours.
#[derive(Clone)]
pub struct Padded {
    values: Aligned,
    rows: usize,
    width: usize,
    margin: usize,
}

impl Padded {
    /// With `margin` rows of zeros at each end.
    pub fn new(rows: usize, width: usize, margin: usize) -> Self {
        Self { values: Aligned::zeros((rows + 2 * margin) * width), rows, width, margin }
    }

    /// The same, with every value and the margins set to `value`.
    pub fn filled(mut self, value: f32) -> Self {
        self.values.fill(value);
        self
    }

    /// Cuts or restores the table to this many rows. The margin after them becomes zero.
    pub fn set_rows(&mut self, rows: usize) {
        self.rows = rows;
        self.values[(self.margin + rows) * self.width..][..self.margin * self.width].fill(0.0);
    }

    /// For each row, the row that is `offset` further on.
    pub fn shifted(&self, offset: isize) -> Input<'_> {
        self.window(offset..=offset)
    }

    /// For each row, all the rows at these offsets from it.
    pub fn window(&self, offsets: RangeInclusive<isize>) -> Input<'_> {
        let first = self.margin.wrapping_add_signed(*offsets.start()) * self.width;
        Input::rows(&self.values[first..], offsets.count() * self.width).every(self.width)
    }
}

impl Deref for Padded {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &self.values[self.margin * self.width..][..self.rows * self.width]
    }
}

impl DerefMut for Padded {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.values[self.margin * self.width..][..self.rows * self.width]
    }
}

/// Adds `other` to `table`, repeating it if it is the shorter.
pub fn add(table: &mut [f32], other: &[f32]) {
    add_over(f32::NEG_INFINITY, table, other);
}

/// The same, followed by a ReLU.
pub fn add_and_rectify(table: &mut [f32], other: &[f32]) {
    add_over(0.0, table, other);
}

fn add_over(floor: f32, table: &mut [f32], other: &[f32]) {
    vectorize!(|_| for rows in table.chunks_mut(other.len()) {
        for (value, other) in rows.iter_mut().zip(other) {
            *value = larger(*value + other, floor);
        }
    });
}

/// The largest value in each column of a table that is one panel wide.
pub fn column_maxima(table: &[f32]) -> [f32; PANEL] {
    let mut tops = [f32::NEG_INFINITY; PANEL];
    for row in table.as_chunks::<PANEL>().0 {
        tops.iter_mut().zip(row).for_each(|(top, &value)| *top = larger(*top, value));
    }
    tops
}
