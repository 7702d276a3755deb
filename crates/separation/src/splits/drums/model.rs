//! The networks' weights for each mode, and the shapes that they were trained with.

use trisect_dsp::stft::Framing;
use trisect_nn::{WeightFile, weight_file};

/// The bins around a low bin that are read and filtered with it.
pub(super) const NEIGHBOURS: usize = 8;

pub(super) struct Model {
    pub weights: &'static WeightFile,
    /// Each as (frames later, bins above).
    pub neighbours: [(isize, isize); NEIGHBOURS],
    /// The bins up to 345 Hz. A cell is told its place as a share of these.
    pub bass_bins: usize,
    /// The bins, from 0 Hz up, that the low-end network filters.
    pub filtered: usize,
}

impl Model {
    pub fn of(framing: &Framing) -> &'static Self {
        if framing.is_live { &LIVE } else { &STUDIO }
    }
}

static LIVE: Model = Model {
    weights: weight_file!("drums-live"),
    neighbours: [(0, -2), (0, -1), (0, 1), (0, 2), (-1, 0), (-2, 0), (-4, 0), (-6, 0)],
    bass_bins: 16,
    filtered: 24,
};

static STUDIO: Model = Model {
    weights: weight_file!("drums-studio"),
    neighbours: [(0, -1), (0, 1), (-2, 0), (-1, 0), (1, 0), (2, 0), (3, 0), (5, 0)],
    bass_bins: 32,
    filtered: 64,
};
