//! The lead network's weights for each framing, and the frequency axis that it works on.
//!
//! That axis is a row of *columns*. Up to 4.1 kHz a column is one bin, and above it pools several.
//! A *patch* is a few columns, with one cell of each of the network's two rows of cells.

use std::ops::Range;

use trisect_nn::{WeightFile, weight_file};

/// The patches of single bins, 86 Hz each.
pub(super) const FINE_PATCHES: usize = 48;
/// The patches above them, as (patches, bins in a column): up to 8.3 kHz, and up to 15 kHz.
const POOLED: [(usize, usize); 2] = [(6, 8), (2, 40)];
pub(super) const PATCHES: usize = FINE_PATCHES + POOLED[0].0 + POOLED[1].0;
pub(crate) const MAX_COLUMNS: usize = 8 * PATCHES;

pub(crate) struct Model {
    pub(super) weights: &'static WeightFile,
    /// The columns in a patch.
    pub(super) width: usize,
    /// It runs on one frame in this many, and its mask stands until the next.
    pub(super) every: i64,
    /// Offsets from the due frame: two frames whose levels are compared with it, and three whose
    /// phases are compared with each other.
    pub(super) compared: [isize; 2],
    pub(super) turning: [isize; 3],
}

static LIVE: Model = Model {
    weights: weight_file!("lead-live"),
    width: 4,
    every: 2,
    compared: [-3, -8],
    turning: [-6, -3, 0],
};

static STUDIO: Model = Model {
    weights: weight_file!("lead-studio"),
    width: 8,
    every: 1,
    compared: [-1, 2],
    turning: [-1, 0, 1],
};

impl Model {
    pub fn of(is_live: bool) -> &'static Self {
        if is_live { &LIVE } else { &STUDIO }
    }

    /// Whether it runs on the frame with this number on the timeline.
    pub fn runs_on(&self, frame: i64) -> bool {
        frame.wrapping_sub(1).rem_euclid(self.every) == 0
    }

    pub fn columns(&self) -> usize {
        self.width * PATCHES
    }

    /// The bins that its columns cover.
    pub(super) fn bins(&self) -> usize {
        self.pooled(usize::MAX).last().map_or(0, |(_, bins)| bins.end)
    }

    /// The bins that are columns of their own.
    pub fn fine_bins(&self) -> usize {
        self.width * FINE_PATCHES
    }

    /// Each column above those, with those of its bins that lie under `end`.
    #[inline(always)]
    pub(super) fn pooled(&self, end: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (first, [(patches, narrow), (_, wide)]) = (self.fine_bins(), POOLED);
        let count = patches * self.width;
        let edge = move |index: usize| {
            end.min(first + narrow * index.min(count) + wide * index.saturating_sub(count))
        };
        (0..self.columns() - first).map(move |index| (first + index, edge(index)..edge(index + 1)))
    }

    /// Gives each bin its column's value. The last column reaches to the end.
    #[inline(always)]
    pub(super) fn spread(&self, columns: &[f32], bins: &mut [f32]) {
        let mut done = self.fine_bins().min(bins.len());
        bins[..done].copy_from_slice(&columns[..done]);
        for (column, span) in self.pooled(bins.len()) {
            done = span.end;
            bins[span].fill(columns[column]);
        }
        bins[done..].fill(columns[self.columns() - 1]);
    }
}
