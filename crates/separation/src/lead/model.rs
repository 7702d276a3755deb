//! The lead network's two sets of weights, each trained for one geometry.

use trisect_nn::{WeightFile, weight_file};

/// The spectrum up to 4.1 kHz is cut into this many patches of 86 Hz, with a cell for each.
pub(super) const PATCHES: usize = 48;
pub(crate) const MAX_BINS: usize = 8 * PATCHES;

pub(crate) struct Model {
    pub(super) weights: &'static WeightFile,
    /// The bins in a patch.
    pub(super) width: usize,
    /// It hears one frame in this many, and its mask stands until the next.
    pub every: usize,
    /// Offsets from the due frame: two frames whose levels are compared with it, and three whose
    /// phases are compared with each other.
    pub(super) compared: [isize; 2],
    pub(super) turning: [isize; 3],
}

pub(crate) static LIVE: Model = Model {
    weights: weight_file!("v2/lead-live.bf16"),
    width: 4,
    every: 2,
    compared: [-3, -8],
    turning: [-6, -3, 0],
};

pub(crate) static STUDIO: Model = Model {
    weights: weight_file!("v2/lead-studio.bf16"),
    width: 8,
    every: 1,
    compared: [-1, 2],
    turning: [-1, 0, 1],
};

impl Model {
    /// The bins that it hears one by one.
    pub fn bins(&self) -> usize {
        self.width * PATCHES
    }
}
