//! The EQ bands of a part's tone, and their analogue prototype filters.

use crate::controls::Key;
use crate::controls::units::is_off;
use crate::{Params, key};

/// A low cut is off at the bottom of its range.
pub const LOW_CUT_OFF_HZ: f32 = 15.0;
/// A high cut is off at the top of its range.
pub const HIGH_CUT_OFF_HZ: f32 = 22_000.0;
/// The most that a shelf or a bell adds or takes away.
pub const MOST_GAIN_DB: f32 = 18.0;

/// The kinds of band.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "these are the usual names")]
pub enum Shape {
    LowCut,
    LowShelf,
    Bell,
    HighShelf,
    HighCut,
}

/// The controls that make up one band of every part. A cut has no gain.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "these are the usual names")]
pub struct BandKeys {
    pub name: &'static str,
    pub shape: Shape,
    pub frequency: Key<[f32; 3]>,
    pub gain: Option<Key<[f32; 3]>>,
    pub q: Key<[f32; 3]>,
}

/// A part's bands, from low to high.
pub const BANDS: [BandKeys; 6] = {
    use {Shape::*, key::*};
    [
        band("Low Cut", LowCut, [low_cut_frequency, low_cut_q], None),
        band("Low Shelf", LowShelf, [low_shelf_frequency, low_shelf_q], Some(low_shelf_gain)),
        band("Bell 1", Bell, [bell_1_frequency, bell_1_q], Some(bell_1_gain)),
        band("Bell 2", Bell, [bell_2_frequency, bell_2_q], Some(bell_2_gain)),
        band("High Shelf", HighShelf, [high_shelf_frequency, high_shelf_q], Some(high_shelf_gain)),
        band("High Cut", HighCut, [high_cut_frequency, high_cut_q], None),
    ]
};

const fn band(
    name: &'static str,
    shape: Shape,
    [frequency, q]: [Key<[f32; 3]>; 2],
    gain: Option<Key<[f32; 3]>>,
) -> BandKeys {
    BandKeys { name, shape, frequency, gain, q }
}

impl BandKeys {
    /// The band's settings for each part.
    pub fn read(&self, params: &Params) -> [Band; 3] {
        let [hz, q] = [self.frequency, self.q].map(|key| (key.read)(params));
        let gain_db = self.gain.map_or([0.0; 3], |key| (key.read)(params));
        [0, 1, 2].map(|part| Band {
            shape: self.shape,
            hz: hz[part],
            gain_db: gain_db[part],
            q: q[part],
        })
    }
}

/// One band's settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "these are the usual names")]
pub struct Band {
    pub shape: Shape,
    pub hz: f32,
    /// Zero for a cut.
    pub gain_db: f32,
    pub q: f32,
}

/// The coefficients of 1, s and s², with s normalised to the band's frequency.
pub(super) type Quadratic = [f64; 3];

impl Band {
    /// Whether the band does nothing, to the precision displayed, since hosts round their values.
    pub fn is_flat(self) -> bool {
        match self.shape {
            Shape::LowCut => is_off(self.hz, LOW_CUT_OFF_HZ),
            Shape::HighCut => is_off(self.hz, HIGH_CUT_OFF_HZ),
            _ => self.gain_db.abs() < 0.005,
        }
    }

    /// The numerator and the denominator, as in Robert Bristow-Johnson's Audio EQ Cookbook.
    pub(super) fn analogue(self) -> [Quadratic; 2] {
        let (a, damping) = (10f64.powf(f64::from(self.gain_db) / 40.0), 1.0 / f64::from(self.q));
        let knee = a.sqrt() * damping;
        match self.shape {
            Shape::LowCut => [[0.0, 0.0, 1.0], [1.0, damping, 1.0]],
            Shape::LowShelf => [[a * a, a * knee, a], [1.0, knee, a]],
            Shape::Bell => [[1.0, damping * a, 1.0], [1.0, damping / a, 1.0]],
            Shape::HighShelf => [[a, a * knee, a * a], [a, knee, 1.0]],
            Shape::HighCut => [[1.0, 0.0, 0.0], [1.0, damping, 1.0]],
        }
    }

    /// Its gain at a frequency.
    pub fn response_db(self, hz: f32) -> f32 {
        if self.is_flat() {
            return 0.0;
        }
        let [top, bottom] = self.analogue().map(|side| power(side, f64::from(hz / self.hz)));
        10.0 * (top / bottom).log10() as f32
    }
}

/// The squared magnitude of a quadratic at s = jx.
pub(super) fn power([c0, c1, c2]: Quadratic, x: f64) -> f64 {
    (c0 - c2 * x * x).powi(2) + (c1 * x).powi(2)
}
