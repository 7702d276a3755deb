//! A second-order section of a band, as an analogue prototype filter.

use crate::controls::units::is_off;

/// A low cut is off at the bottom of its range.
pub const LOW_CUT_OFF_HZ: f32 = 15.0;
/// A high cut is off at the top of its range.
pub const HIGH_CUT_OFF_HZ: f32 = 22_000.0;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Section {
    pub shape: Shape,
    pub hz: f32,
    /// Zero for a cut.
    pub gain_db: f32,
    pub q: f32,
    pub is_bypassed: bool,
}

/// The coefficients of 1, s and s², with s normalised to the band's frequency.
pub(super) type Quadratic = [f64; 3];

impl Section {
    /// Whether it does nothing, to the precision displayed, since hosts round their values.
    pub fn is_flat(self) -> bool {
        match self.shape {
            _ if self.is_bypassed => true,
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
}

/// The squared magnitude of a quadratic at s = jx.
pub(super) fn power([c0, c1, c2]: Quadratic, x: f64) -> f64 {
    (c0 - c2 * x * x).powi(2) + (c1 * x).powi(2)
}
