//! The EQ bands of a part's tone, and the controls that make up each.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

pub use super::section::{HIGH_CUT_OFF_HZ, LOW_CUT_OFF_HZ, Shape};
use super::section::{Section, power};
use crate::controls::{Choice, Key};
use crate::{Params, key};

/// The most that a shelf or a bell adds or takes away.
pub const MOST_GAIN_DB: f32 = 18.0;

/// How steep a cut is, in dB an octave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "they are named for their slopes")]
pub enum Slope {
    Db12,
    Db24,
    Db48,
}

impl Choice for Slope {
    const ALL: &[Self] = &[Self::Db12, Self::Db24, Self::Db48];
    const LABELS: &[&str] = &["12 dB/oct", "24 dB/oct", "48 dB/oct"];
}

impl Slope {
    const fn sections(self) -> usize {
        1 << self as usize
    }
}

/// The controls that make up one band of every part. A cut has a slope, and any other band a gain.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "these are the usual names")]
pub struct BandKeys {
    pub name: &'static str,
    pub shape: Shape,
    pub frequency: Key<[f32; 3]>,
    pub q: Key<[f32; 3]>,
    pub bypass: Key<[bool; 3]>,
    pub gain: Option<Key<[f32; 3]>>,
    pub slope: Option<Key<[Slope; 3]>>,
}

macro_rules! band {
    ($name:literal, $shape:ident, $frequency:ident, $q:ident, $bypass:ident, $extra:ident: $key:ident) => {{
        let (frequency, q, bypass) = (key::$frequency, key::$q, key::$bypass);
        let (name, shape) = ($name, Shape::$shape);
        let mut keys = BandKeys { name, shape, frequency, q, bypass, gain: None, slope: None };
        keys.$extra = Some(key::$key);
        keys
    }};
}

/// A part's bands.
#[rustfmt::skip]
pub const BANDS: [BandKeys; 8] = [
    band!("Low Cut", LowCut, low_cut_frequency, low_cut_q, low_cut_bypass, slope: low_cut_slope),
    band!("Low Shelf", LowShelf, low_shelf_frequency, low_shelf_q, low_shelf_bypass, gain: low_shelf_gain),
    band!("Bell 1", Bell, bell_1_frequency, bell_1_q, bell_1_bypass, gain: bell_1_gain),
    band!("Bell 2", Bell, bell_2_frequency, bell_2_q, bell_2_bypass, gain: bell_2_gain),
    band!("Bell 3", Bell, bell_3_frequency, bell_3_q, bell_3_bypass, gain: bell_3_gain),
    band!("Bell 4", Bell, bell_4_frequency, bell_4_q, bell_4_bypass, gain: bell_4_gain),
    band!("High Shelf", HighShelf, high_shelf_frequency, high_shelf_q, high_shelf_bypass, gain: high_shelf_gain),
    band!("High Cut", HighCut, high_cut_frequency, high_cut_q, high_cut_bypass, slope: high_cut_slope),
];

/// The second-order sections of all of them, with both cuts at their steepest.
pub(super) const SECTIONS: usize = BANDS.len() + 2 * (Slope::Db48.sections() - 1);

impl BandKeys {
    /// The band's settings for one part.
    pub fn read(&self, params: &Params, part: usize) -> Band {
        Band {
            shape: self.shape,
            hz: (self.frequency.read)(params)[part],
            gain_db: self.gain.map_or(0.0, |key| (key.read)(params)[part]),
            q: (self.q.read)(params)[part],
            slope: self.slope.map_or(Slope::Db12, |key| (key.read)(params)[part]),
            is_bypassed: (self.bypass.read)(params)[part],
        }
    }

    /// Whether this field of [`Params`] is one of its controls.
    pub fn has(&self, field: &str) -> bool {
        let extra = self.gain.map(|key| key.field).or(self.slope.map(|key| key.field));
        [self.frequency.field, self.q.field, self.bypass.field].contains(&field)
            || extra == Some(field)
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
    pub slope: Slope,
    pub is_bypassed: bool,
}

impl Band {
    /// Whether the band does nothing.
    pub fn is_flat(self) -> bool {
        self.sections().all(Section::is_flat)
    }

    /// Its gain in dB, as a function of the frequency.
    pub fn response(self) -> impl Fn(f32) -> f32 {
        let active = self.sections().filter(|own| !own.is_flat());
        let sections: Vec<_> = active.map(Section::analogue).collect();
        move |hz| {
            let x = f64::from(hz / self.hz);
            let gains = sections.iter().map(|&[top, bottom]| power(top, x) / power(bottom, x));
            10.0 * gains.product::<f64>().log10() as f32
        }
    }

    /// Always as many for one shape; those that a cut's slope does not need are flat.
    ///
    /// A cut is a Butterworth filter whose sharpest section is scaled by Q. So at any slope, Q is its
    /// gain at its own frequency.
    pub(super) fn sections(self) -> impl Iterator<Item = Section> {
        let Self { shape, hz, gain_db, q, slope, is_bypassed } = self;
        let is_cut = matches!(shape, Shape::LowCut | Shape::HighCut);
        let used = slope.sections();
        let section = move |index: usize| {
            let butterworth = || 0.5 / (PI * (2 * index + 1) as f32 / (4 * used) as f32).sin();
            let (hz, q) = match index {
                0 if used == 1 => (hz, q),
                0 => (hz, butterworth() * q / FRAC_1_SQRT_2),
                _ if index < used => (hz, butterworth()),
                _ if shape == Shape::LowCut => (LOW_CUT_OFF_HZ, FRAC_1_SQRT_2),
                _ => (HIGH_CUT_OFF_HZ, FRAC_1_SQRT_2),
            };
            Section { shape, hz, gain_db, q, is_bypassed }
        };
        (0..if is_cut { Slope::Db48.sections() } else { 1 }).map(section)
    }
}
