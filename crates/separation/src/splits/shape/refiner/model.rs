//! Each pass's weights, and the shapes that they were trained with.

use trisect_nn::{WeightFile, weight_file};

use crate::splits::shape::pass::Pass;

pub(super) const BANDS: usize = 24;
/// A value for each band.
pub(super) type Row = [f32; BANDS];

pub(super) struct Model {
    pub weights: &'static WeightFile,
    /// The bins that are decided one by one. Higher bins follow their bands. They lie within the
    /// first of the time median's four bands, under 5 kHz, so that the others can rest.
    pub low_bins: usize,
    /// The middle of the samples that a frame plays, as a share of its window.
    pub played_at: f32,
    /// The frames to the earlier level that each bin and band is compared with, beside the last.
    pub earlier: isize,
    /// The frames over which a phase advance is measured, and where the later of two such ends.
    pub advance_frames: isize,
    pub advance_end: isize,
    /// The frames ahead that each bin is compared with, and each band.
    pub bins_ahead: &'static [isize],
    pub bands_ahead: &'static [isize],
    /// In the fine pass, the frames of the input that its due frame is compared with.
    pub input_around: &'static [isize],
}

impl Model {
    pub fn of(pass: Pass) -> Option<&'static Self> {
        match pass {
            Pass::Live => Some(&LIVE),
            Pass::Coarse => Some(&COARSE),
            Pass::Fine => Some(&FINE),
            Pass::Plain => None,
        }
    }
}

static LIVE: Model = Model {
    weights: weight_file!("shape-live"),
    low_bins: 240,
    played_at: 0.875,
    earlier: 4,
    advance_frames: 2,
    advance_end: 0,
    bins_ahead: &[],
    bands_ahead: &[],
    input_around: &[],
};

static COARSE: Model = Model {
    weights: weight_file!("shape-coarse"),
    low_bins: 464,
    played_at: 0.5,
    earlier: 3,
    advance_frames: 1,
    advance_end: 1,
    bins_ahead: &[1, 2, 5],
    bands_ahead: &[1, 2, 3, 5],
    input_around: &[],
};

static FINE: Model = Model {
    weights: weight_file!("shape-fine"),
    low_bins: 32,
    played_at: 0.5,
    earlier: 4,
    advance_frames: 2,
    advance_end: 2,
    bins_ahead: &[2, 8],
    bands_ahead: &[1, 2, 4, 10, 20],
    input_around: &[-8, -4, -2, -1, 1, 3, 8, 20],
};
