//! Exact median filters along time and along frequency, with one window in each SIMD lane.
//!
//! Each window is kept sorted, and one branch-free pass swaps its oldest value for the newest.
//! Values must not be negative or NaN.

mod frequency;
mod memory;
#[cfg(test)]
mod tests;
mod time;

use pulp::Simd;

pub use self::frequency::FrequencyMedian;
pub use self::memory::MedianMemory;
pub use self::time::{Resize, TimeMedian};
use crate::simd::{vectors, vectors_mut};

/// The cost of one step of a [`Replacement`] in one window, in [`Work`](crate::schedule::Work)
/// units.
const RANK_COST: usize = 4;

/// Writes the median of each column of a few `rows`, which are odd in number and at most 15.
#[inline(always)]
pub fn median_of_rows<S: Simd>(simd: S, rows: &[&[f32]], medians: &mut [f32]) {
    for (column, median) in vectors_mut::<S>(medians).iter_mut().enumerate() {
        let mut lowest = [simd.splat_f32s(f32::INFINITY); 8];
        for row in rows {
            let mut value = vectors::<S>(row)[column];
            for rank in &mut lowest[..rows.len() / 2 + 1] {
                (*rank, value) = (simd.min_f32s(*rank, value), simd.max_f32s(*rank, value));
            }
        }
        *median = lowest[rows.len() / 2];
    }
}

/// Replaces `old` with `new` in every lane of a sorted window, which stays sorted.
///
/// Infinity stands for an empty place: replacing it inserts, and replacing with it removes.
#[derive(Clone, Copy)]
struct Replacement<S: Simd> {
    old: S::f32s,
    new: S::f32s,
    /// The next rank's old value, and the lower bound of its new one.
    here: S::f32s,
    floor: S::f32s,
}

impl<S: Simd> Replacement<S> {
    /// `first` is the window's least value.
    #[inline(always)]
    fn new(first: S::f32s, old: S::f32s, new: S::f32s) -> Self {
        Self { old, new, here: first, floor: new }
    }

    /// Takes the old value of a rank, and returns the new value of the rank below it.
    #[inline(always)]
    fn next(&mut self, simd: S, above: S::f32s) -> S::f32s {
        // Non-negative floats sort as their bits do, and integer comparisons have more throughput.
        let (bits, floats) =
            (bytemuck::cast::<S::f32s, S::i32s>, bytemuck::cast::<S::i32s, S::f32s>);
        // This is the rank's value in the window without `old`.
        let kept =
            bits(simd.select_f32s(simd.less_than_f32s(self.here, self.old), self.here, above));
        let value = floats(simd.min_i32s(kept, bits(self.floor)));
        (self.here, self.floor) = (above, floats(simd.max_i32s(kept, bits(self.new))));
        value
    }
}
