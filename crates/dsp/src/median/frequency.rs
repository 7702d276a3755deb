//! The median of each bin over its neighbours in one frame.

use std::cell::Cell;
use std::ops::Range;

use pulp::Simd;

use super::{RANK_COST, Replacement};
use crate::schedule::Work;
use crate::simd::{Aligned, Isa, MAX_LANES, load, store, transpose, vectors_mut};
use crate::vectorize;

/// Cuts the spectrum into one stretch a lane, and slides along all the stretches at once.
///
/// The spectrum's ends are mirrored. Padding them with zeros would halve the median around a kick
/// drum, and hand the kick to the harmonic part.
pub struct FrequencyMedian {
    /// The spectrum with its mirrored ends, and later the medians.
    line: Aligned,
    /// The stretches side by side: row `i` holds value `i` of each.
    rows: Aligned,
    /// The sorted windows, and the value that leaves each next.
    window: Aligned,
    leaving: [f32; MAX_LANES],
    pub(super) isa: Isa,
}

impl FrequencyMedian {
    /// For up to so many bins, and windows up to `max_len`.
    pub fn new(bins: usize, max_len: usize) -> Self {
        let width = bins.next_multiple_of(MAX_LANES).max(MAX_LANES * MAX_LANES);
        Self {
            line: Aligned::zeros(width + max_len),
            rows: Aligned::zeros(width + max_len * MAX_LANES),
            window: Aligned::zeros(max_len * MAX_LANES),
            leaving: [0.0; MAX_LANES],
            isa: Isa::best(),
        }
    }

    /// Writes the medians over `len` bins, which is odd and at most one more than the spectrum.
    /// Returns whether this call has finished that.
    pub fn run(
        &mut self,
        work: &mut Work,
        spectrum: &[f32],
        len: usize,
        medians: &mut [f32],
    ) -> bool {
        let (bins, lanes) = (spectrum.len(), self.isa.lanes());
        let stretch = bins.div_ceil(lanes).max(lanes);
        work.step(RANK_COST * (6 * bins + lanes * len * len / 2), || {
            self.mirror(spectrum, len / 2);
            vectorize!(self.isa, |simd| self.start(simd, stretch, len));
        });
        let places = work.steps(stretch, RANK_COST * lanes * len);
        if !places.is_empty() {
            vectorize!(self.isa, |simd| self.slide(simd, places, len));
        }
        let finish = || {
            vectorize!(self.isa, |simd| self.finish(simd, stretch));
            medians[..bins].copy_from_slice(&self.line[..bins]);
        };
        work.step(RANK_COST * 4 * bins, finish).is_some()
    }

    /// Lays the stretches side by side, and sorts all but the last value of their first windows.
    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, stretch: usize, len: usize) {
        let (lanes, nothing) = (S::F32_LANES, simd.splat_f32s(f32::INFINITY));
        let rows = &mut vectors_mut::<S>(&mut self.rows)[..stretch + len - 1];
        let mut square = [nothing; MAX_LANES];
        for top in square_tops(rows.len(), lanes) {
            for (lane, row) in square[..lanes].iter_mut().enumerate() {
                *row = load::<S>(&self.line, lane * stretch + top);
            }
            transpose(simd, &mut square);
            rows[top..][..lanes].copy_from_slice(&square[..lanes]);
        }
        let window = &mut vectors_mut::<S>(&mut self.window)[..len];
        window.fill(nothing);
        for (count, &row) in rows[..len - 1].iter().enumerate() {
            replace(simd, &mut window[..=count], nothing, row);
        }
        self.leaving.fill(f32::INFINITY);
    }

    /// Replaces some rows with the medians of the windows that start at them.
    #[inline(always)]
    fn slide<S: Simd>(&mut self, simd: S, places: Range<usize>, len: usize) {
        let (rows, window) =
            (vectors_mut::<S>(&mut self.rows), &mut vectors_mut::<S>(&mut self.window)[..len]);
        let mut old = load::<S>(&self.leaving, 0);
        for first in places {
            replace(simd, window, old, rows[first + len - 1]);
            old = std::mem::replace(&mut rows[first], window[len / 2]);
        }
        store::<S>(&mut self.leaving, 0, old);
    }

    /// Lays the stretches of medians end to end again.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S, stretch: usize) {
        let (lanes, mut square) = (S::F32_LANES, [simd.splat_f32s(0.0); MAX_LANES]);
        for top in square_tops(stretch, lanes) {
            square[..lanes].copy_from_slice(&vectors_mut::<S>(&mut self.rows)[top..][..lanes]);
            transpose(simd, &mut square);
            for (lane, &row) in square[..lanes].iter().enumerate() {
                store::<S>(&mut self.line, lane * stretch + top, row);
            }
        }
    }

    fn mirror(&mut self, spectrum: &[f32], margin: usize) {
        let (below, rest) = self.line.split_at_mut(margin);
        let (middle, above) = rest.split_at_mut(spectrum.len());
        middle.copy_from_slice(spectrum);
        for (image, &value) in below.iter_mut().rev().zip(spectrum) {
            *image = value;
        }
        for (image, &value) in above[..margin].iter_mut().zip(spectrum.iter().rev()) {
            *image = value;
        }
    }
}

/// Replaces `old` with `new` in a sorted window that is not empty.
#[inline(always)]
fn replace<S: Simd>(simd: S, window: &mut [S::f32s], old: S::f32s, new: S::f32s) {
    let mut replacement = Replacement::<S>::new(window[0], old, new);
    let ranks = Cell::from_mut(window).as_slice_of_cells();
    for (rank, above) in ranks.iter().zip(&ranks[1..]) {
        rank.set(replacement.next(simd, above.get()));
    }
    ranks[ranks.len() - 1].set(replacement.floor);
}

/// The first rows of squares that cover `rows`. The last may overlap the one before it.
#[inline(always)]
fn square_tops(rows: usize, side: usize) -> impl Iterator<Item = usize> {
    (0..rows.div_ceil(side)).map(move |square| (square * side).min(rows - side))
}
