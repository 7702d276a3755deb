//! How the controls vary the masks from bin to bin.

use std::f32::consts::LN_10;

use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::simd::Aligned;

use crate::Settings;

/// The tilt turns about this frequency, and has its full effect this many octaves to each side.
const PIVOT_HZ: f32 = 1000.0;
const TILT_OCTAVES: f32 = 3.5;
/// At full tilt, β is this many times greater at one end and smaller at the other.
const TILT_FACTOR: f32 = 4.0;
/// Above Low Limit, the split comes in over this share of the limit, or over two bins.
const RAMP_SHARE: f32 = 0.4;
/// About where a kick lies.
const BASS_HZ: f32 = 60.0;
/// What a longer filter does to the network's ln(H/P), for each neper of its length over the default.
/// They are about what it does to the medians'.
const TIME_PULL: f32 = -0.4;
const FREQUENCY_PULL: f32 = 0.35;
/// The bins under the Frequency Filter's own length get this as well, since low sounds are narrow.
const LOW_PULL: f32 = 1.0;
/// The network's log ratios are about so many times the medians', so Balance must push that much harder.
const RATIO_SCALE: f32 = 2.5;

pub(crate) struct Steering {
    bin_hz: f32,
    /// For each bin, what a full tilt adds to ln β.
    slopes: Aligned,
    /// For each bin, ln β.
    pub margins: Aligned,
    /// For each bin, what the Frequency Filter adds to the network's ln(H/P), at this length.
    pulls: Aligned,
    pulled_hz: f32,
}

impl Steering {
    pub fn new(bins: usize, bin_hz: f32) -> Self {
        let mut slopes = Aligned::zeros(bins);
        for (bin, slope) in slopes.iter_mut().enumerate() {
            let octaves = (bin as f32 * bin_hz / PIVOT_HZ).log2();
            *slope = TILT_FACTOR.ln() * (octaves / TILT_OCTAVES).clamp(-1.0, 1.0);
        }
        let [margins, pulls] = [(); 2].map(|()| Aligned::zeros(bins));
        Self { bin_hz, slopes, margins, pulls, pulled_hz: Settings::default().frequency_hz }
    }

    /// Sets the margins from Separation and its tilt.
    #[inline(always)]
    pub fn write_margins(&mut self, settings: &Settings) {
        let margin = ln(settings.beta);
        for (out, slope) in self.margins.iter_mut().zip(&*self.slopes) {
            *out = larger(margin + settings.tilt * slope, 0.0);
        }
    }

    /// Moves each ln(H/P) by the balance. It pushes harder as far as the network has its `say`.
    #[inline(always)]
    pub fn balance(settings: &Settings, say: f32, ratios: &mut [f32]) {
        let shift = (1.0 + say * (RATIO_SCALE - 1.0)) * settings.balance_db * LN_10 / 20.0;
        ratios.iter_mut().for_each(|ratio| *ratio -= shift);
    }

    /// Whether [`Self::pull`] does next to nothing. A host may round a default slightly.
    #[inline(always)]
    pub fn is_slack(settings: &Settings) -> bool {
        let default = Settings::default();
        settings.time_s < 1.0001 * default.time_s
            && (settings.frequency_hz / default.frequency_hz - 1.0).abs() < 1e-4
    }

    /// The network sees past the median along frequency, so another length would only jitter its
    /// shares. As it gets its `say`, that length goes to the default and [`Self::pull`] takes over.
    pub fn for_medians(settings: &Settings, say: f32) -> Settings {
        let share = (Settings::default().frequency_hz / settings.frequency_hz).powf(say);
        Settings { frequency_hz: share * settings.frequency_hz, ..*settings }
    }

    /// Does to the network's shares what the filters' lengths do to the medians', as far as it has
    /// its `say`. A long Time Filter takes more for hits. A wide Frequency Filter takes less.
    #[inline(always)]
    pub fn pull(&mut self, settings: &Settings, say: f32, ratios: &mut [f32]) {
        let default = Settings::default();
        let by_time = TIME_PULL * larger(ln(settings.time_s / default.time_s), 0.0);
        if std::mem::replace(&mut self.pulled_hz, settings.frequency_hz) != settings.frequency_hz {
            let everywhere = FREQUENCY_PULL * ln(self.pulled_hz / default.frequency_hz);
            for (pull, bin) in self.pulls.iter_mut().zip(0i32..) {
                let hz = bin as f32 * self.bin_hz;
                *pull =
                    everywhere + LOW_PULL * ln((self.pulled_hz + hz) / (default.frequency_hz + hz));
            }
        }
        for (ratio, by_frequency) in ratios.iter_mut().zip(&*self.pulls) {
            *ratio += say * (by_time + by_frequency);
        }
    }

    /// How much of each bin may leave the harmonic part, from 0 Hz up to where all of it may.
    #[inline(always)]
    pub fn openings(&self, limit_hz: f32) -> impl Iterator<Item = f32> + use<> {
        // A tone at the limit spreads into the next bin too. Under the bass that margin shrinks, and
        // within the first bin so does the depth. Otherwise they would take a kick far above the limit.
        let (limit, margin) = (limit_hz / self.bin_hz, (limit_hz / BASS_HZ).powi(2).min(1.0));
        let (start, depth) = (limit + margin, limit.min(1.0));
        let width = (RAMP_SHARE * limit).max(2.0 * margin);
        let count = if limit_hz > 0.0 { (start + width) as usize + 1 } else { 0 };
        (0..count).map(move |bin| {
            let rise = ((bin as f32 - start) / width).clamp(0.0, 1.0);
            1.0 - depth * (1.0 - rise * rise * (3.0 - 2.0 * rise))
        })
    }
}
