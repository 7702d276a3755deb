//! A dense layer together with the table that it fills.

use std::ops::{Deref, DerefMut};

use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;

use crate::table::Padded;
use crate::{Dense, Input};

/// It dereferences to its outputs.
pub struct Layer<T = Aligned> {
    dense: Dense,
    /// The outputs of the last run.
    pub table: T,
}

impl Dense {
    /// The layer for a table of this many rows.
    pub fn over(self, rows: usize) -> Layer {
        Layer { dense: self, table: self.table(rows) }
    }

    /// The same, with `margin` rows of zeros beyond each end.
    pub fn over_padded(self, rows: usize, margin: usize) -> Layer<Padded> {
        Layer { dense: self, table: Padded::new(rows, self.outputs(), margin) }
    }
}

impl<T: DerefMut<Target = [f32]>> Layer<T> {
    /// Fills its table, as [`Dense::apply`] does.
    #[inline]
    pub fn run(&mut self, work: &mut Work, inputs: &[Input]) {
        self.dense.apply(work, inputs, &mut self.table);
    }

    /// The values in a row.
    #[inline]
    pub fn width(&self) -> usize {
        self.dense.outputs()
    }

    /// Its table, as another layer's input.
    #[inline]
    pub fn output(&self) -> Input<'_> {
        Input::rows(&self.table, self.width())
    }
}

impl<T: Deref<Target = [f32]>> Deref for Layer<T> {
    type Target = [f32];

    #[inline]
    fn deref(&self) -> &[f32] {
        &self.table
    }
}

impl<T: DerefMut<Target = [f32]>> DerefMut for Layer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.table
    }
}
