//! Balance, Separation Tilt and Low Limit: how they vary the masks from bin to bin.

use std::f32::consts::LN_10;

use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::simd::Aligned;

use crate::Settings;

/// The tilt turns about this frequency, and has its full effect this many octaves to each side.
const PIVOT_HZ: f32 = 1000.0;
const TILT_OCTAVES: f32 = 3.5;
/// At full tilt, β is this many times greater at one end and smaller at the other.
const TILT_FACTOR: f32 = 4.0;
/// Above Low Limit, the split comes in over this share of the limit, and at least over two bins.
const RAMP_SHARE: f32 = 0.4;

pub(crate) struct Steering {
    bin_hz: f32,
    /// For each bin, what a full tilt adds to ln β.
    slopes: Aligned,
    /// For each bin, ln β.
    pub margins: Aligned,
}

impl Steering {
    pub fn new(bins: usize, bin_hz: f32) -> Self {
        let mut slopes = Aligned::zeros(bins);
        for (bin, slope) in slopes.iter_mut().enumerate() {
            let octaves = (bin as f32 * bin_hz / PIVOT_HZ).log2();
            *slope = TILT_FACTOR.ln() * (octaves / TILT_OCTAVES).clamp(-1.0, 1.0);
        }
        Self { bin_hz, slopes, margins: Aligned::zeros(bins) }
    }

    /// Sets the margins, and moves each ln(H/P) by the balance.
    #[inline(always)]
    pub fn steer(&mut self, settings: &Settings, ratios: &mut [f32]) {
        let (margin, shift) = (ln(settings.beta), settings.balance_db * LN_10 / 20.0);
        for ((out, slope), ratio) in self.margins.iter_mut().zip(&*self.slopes).zip(ratios) {
            *out = larger(margin + settings.tilt * slope, 0.0);
            *ratio -= shift;
        }
    }

    /// How much of each bin may leave the harmonic part, from 0 Hz up to where all of it may.
    #[inline(always)]
    pub fn openings(&self, limit_hz: f32) -> impl Iterator<Item = f32> + use<> {
        // A tone at the limit spreads into the next bin too.
        let start = limit_hz / self.bin_hz + 1.0;
        let width = (RAMP_SHARE * limit_hz / self.bin_hz).max(2.0);
        let count = if limit_hz > 0.0 { (start + width) as usize + 1 } else { 0 };
        (0..count).map(move |bin| {
            let rise = ((bin as f32 - start) / width).clamp(0.0, 1.0);
            rise * rise * (3.0 - 2.0 * rise)
        })
    }
}
