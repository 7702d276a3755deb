//! The sets of weights, each trained for one geometry.

use trisect_dsp::dense::{Embedded, Weights};

/// The bins around a low bin that are heard and filtered with it.
pub(super) const NEIGHBOURS: usize = 8;
/// The most bins that a model filters.
pub(super) const MAX_FILTERED: usize = 64;

/// What the models of one geometry have in common.
pub(crate) struct Family {
    /// Each as (frames later, bins above).
    pub(super) neighbours: [(isize, isize); NEIGHBOURS],
    /// The bins up to 345 Hz, by which a cell is told its place.
    pub(super) bass_bins: usize,
    pub(super) current: Model,
    /// That of the first release, which the projects made with it keep.
    pub(super) original: Model,
}

pub(super) struct Model {
    weights: &'static Embedded<[u8]>,
    /// The width of the band network.
    pub hidden: usize,
    /// The bins, from 0 Hz up, that the low-end network filters.
    pub filtered: usize,
}

pub(crate) static LIVE: Family = Family {
    neighbours: [(0, -2), (0, -1), (0, 1), (0, 2), (-1, 0), (-2, 0), (-4, 0), (-6, 0)],
    bass_bins: 16,
    current: Model { weights: weights!("drums-live"), hidden: 128, filtered: 24 },
    original: Model { weights: weights!("original-live"), hidden: 128, filtered: 16 },
};

pub(crate) static STUDIO: Family = Family {
    neighbours: [(0, -1), (0, 1), (-2, 0), (-1, 0), (1, 0), (2, 0), (3, 0), (5, 0)],
    bass_bins: 32,
    current: Model { weights: weights!("drums-studio"), hidden: 256, filtered: MAX_FILTERED },
    original: Model { weights: weights!("original-studio"), hidden: 128, filtered: 32 },
};

impl Model {
    pub fn weights(&self) -> Weights {
        Weights::new(self.weights)
    }
}

impl Family {
    /// The frames before the one being masked that it reads.
    pub fn past(&self) -> usize {
        self.neighbours.iter().map(|&(later, _)| later.min(0).unsigned_abs()).max().unwrap_or(0)
    }
}
