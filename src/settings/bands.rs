//! The EQ bands of a part's tone, and their analogue prototype filters.

/// The kinds of band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    LowCut,
    LowShelf,
    Bell,
    HighShelf,
    HighCut,
}

/// A part's bands, from low to high, each with its usual frequency.
pub const BANDS: [(&str, Shape, f32); 6] = [
    ("Low Cut", Shape::LowCut, LOW_CUT_OFF_HZ),
    ("Low Shelf", Shape::LowShelf, 100.0),
    ("Bell 1", Shape::Bell, 400.0),
    ("Bell 2", Shape::Bell, 2500.0),
    ("High Shelf", Shape::HighShelf, 8000.0),
    ("High Cut", Shape::HighCut, HIGH_CUT_OFF_HZ),
];
/// A cut is off at the far end of its range.
pub const LOW_CUT_OFF_HZ: f32 = 15.0;
pub const HIGH_CUT_OFF_HZ: f32 = 22_000.0;
pub const MOST_GAIN_DB: f32 = 18.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub shape: Shape,
    pub hz: f32,
    /// Zero for a cut.
    pub gain_db: f32,
    pub q: f32,
}

/// The coefficients of 1, s and s², with s normalised to the band's frequency.
pub type Quadratic = [f64; 3];

impl Band {
    /// Whether the band does nothing, to the precision displayed, since hosts round their values.
    pub fn is_flat(self) -> bool {
        match self.shape {
            Shape::LowCut => self.hz < LOW_CUT_OFF_HZ + 0.05,
            Shape::HighCut => self.hz > HIGH_CUT_OFF_HZ - 0.5,
            _ => self.gain_db.abs() < 0.005,
        }
    }

    /// The numerator and the denominator, as in Robert Bristow-Johnson's Audio EQ Cookbook.
    pub fn analogue(self) -> [Quadratic; 2] {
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

    pub fn response_db(self, hz: f32) -> f32 {
        if self.is_flat() {
            return 0.0;
        }
        let [top, bottom] = self.analogue().map(|side| power(side, f64::from(hz / self.hz)));
        10.0 * (top / bottom).log10() as f32
    }
}

/// The squared magnitude of a quadratic at s = jx.
pub fn power([c0, c1, c2]: Quadratic, x: f64) -> f64 {
    (c0 - c2 * x * x).powi(2) + (c1 * x).powi(2)
}
