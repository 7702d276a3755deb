//! The two sets of weights, each trained for one geometry.

use trisect_dsp::dense::{Embedded, Weights};

/// The bins around a low bin that are heard and filtered with it.
pub(super) const NEIGHBOURS: usize = 8;
/// The most bins that a model filters.
pub(super) const MAX_FILTERED: usize = 32;

pub(crate) struct Model {
    weights: &'static Embedded<[u8]>,
    /// The bins, from 0 Hz up to 345 Hz, that the low-end network filters.
    pub(super) filtered: usize,
    /// Each as (frames later, bins above).
    pub(super) neighbours: [(isize, isize); NEIGHBOURS],
}

pub(crate) static LIVE: Model = Model {
    weights: &Embedded(*include_bytes!("../../weights/live.bf16")),
    filtered: 16,
    neighbours: [(0, -2), (0, -1), (0, 1), (0, 2), (-1, 0), (-2, 0), (-4, 0), (-6, 0)],
};

pub(crate) static STUDIO: Model = Model {
    weights: &Embedded(*include_bytes!("../../weights/studio.bf16")),
    filtered: MAX_FILTERED,
    neighbours: [(0, -1), (0, 1), (-2, 0), (-1, 0), (1, 0), (2, 0), (3, 0), (5, 0)],
};

impl Model {
    pub(super) fn weights(&self) -> Weights {
        Weights::new(self.weights)
    }

    /// The frames before the one being masked that it reads.
    pub fn past(&self) -> usize {
        self.neighbours.iter().map(|&(later, _)| later.min(0).unsigned_abs()).max().unwrap_or(0)
    }
}
