//! Drum Focus: two small recurrent networks that steer the medians towards drums.
//!
//! For each band the first gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So it decides what is playing, and the medians supply the fine
//! detail. The second refines the lowest bins. `training/drum_focus/model.py` is their twin.

pub(crate) mod features;
mod low_end;
pub(crate) mod model;

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use self::features::Features;
use self::low_end::LowEnd;
use self::model::{Family, MAX_FILTERED, Model};
use crate::Settings;
use crate::bands::BANDS;
use crate::geometry::Geometry;
use crate::mask::WIENER_WIDTH;
use crate::median::TimeMedian;
use crate::network::{CHANNELS, Recurrent};

/// Woken during a bass note, the networks take this long to tell it from a kick.
const WAKING_S: f32 = 0.2;

struct Networks {
    bands: Recurrent,
    low_end: LowEnd,
}

pub(crate) struct Focus {
    pub features: Features,
    /// The current networks and the original ones, and which of them is at work.
    networks: [Networks; 2],
    is_original: bool,
    /// For each bin, the log odds that it is drums.
    pub logits: Aligned,
    /// How much of the low-end filter is heard in this frame.
    filter_gain: f32,
    /// Climbs from zero to one after a rest.
    awake: f32,
    hop_s: f32,
}

impl Focus {
    pub fn new(family: &Family, geometry: &Geometry) -> Self {
        let features = Features::new(geometry);
        let networks = [&family.current, &family.original].map(|model: &Model| {
            let mut weights = model.weights();
            let shape = [features.inputs.len(), model.hidden, 3 * BANDS + CHANNELS];
            let bands = Recurrent::new(&mut weights, shape);
            Networks { bands, low_end: LowEnd::new(&mut weights, family, model, geometry) }
        });
        Self {
            features,
            networks,
            is_original: false,
            logits: Aligned::zeros(geometry.bins()),
            filter_gain: 0.0,
            awake: 1.0,
            hop_s: geometry.hop_s(),
        }
    }

    pub fn reset(&mut self) {
        self.features.loudness.reset();
        (self.filter_gain, self.awake) = (0.0, 1.0);
    }

    /// Lets a frame pass unheard.
    pub fn rest(&mut self) {
        self.reset();
        self.awake = 0.0;
    }

    /// Chooses the networks. A change in the middle of a sound wakes them as a rest does.
    pub fn choose(&mut self, is_original: bool) {
        let has_changed = std::mem::replace(&mut self.is_original, is_original) != is_original;
        if has_changed && !self.features.loudness.is_fresh() {
            self.rest();
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.loudness.copy_from(&other.features.loudness);
        for (ours, theirs) in self.networks.iter_mut().zip(&other.networks) {
            ours.bands.copy_from(&theirs.bands);
            ours.low_end.copy_from(&theirs.low_end);
        }
        (self.awake, self.is_original) = (other.awake, other.is_original);
    }

    /// Takes the networks through the frame that is due, given its two medians.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        spectra: &Spectra,
        frames: &TimeMedian,
        [h, p]: [&[f32]; 2],
    ) {
        let (networks, features) =
            (&mut self.networks[usize::from(self.is_original)], &mut self.features);
        if features.loudness.is_fresh() {
            networks.bands.reset();
            networks.low_end.reset();
        }
        features.update(simd, frames, h, p);
        let (rows, context) = networks.bands.step(simd, &features.inputs).split_at(3 * BANDS);
        for (band, bins) in features.bands.segments() {
            let [(a, da), (b, db), (c, dc)] = [0, 1, 2].map(|index| {
                let row = &rows[index * BANDS..];
                (row[band], row[band + 1] - row[band])
            });
            let detail = features.u[bins.clone()].iter().zip(&features.v[bins.clone()]);
            let places = self.logits[bins.clone()].iter_mut().zip(&features.bands.fractions[bins]);
            for ((logit, t), (u, v)) in places.zip(detail) {
                *logit = (a + t * da) + (b + t * db) * u + (c + t * dc) * v;
            }
        }
        networks.low_end.step(simd, spectra, features, &context[..CHANNELS], &mut self.logits);
    }

    /// Moves each ln(H/P) towards the ratio whose Wiener mask is the learned one. Returns how
    /// far, from 0 to 1.
    #[inline(always)]
    pub fn blend(&mut self, settings: &Settings, ratios: &mut [f32]) -> f32 {
        self.awake = (self.awake + self.hop_s / WAKING_S).min(1.0);
        let amount = settings.drum_focus * self.awake;
        for (ratio, logit) in ratios.iter_mut().zip(&*self.logits) {
            *ratio += amount * (-WIENER_WIDTH * logit - *ratio);
        }
        // The filter corrects that mask, so it fades as the other controls move away from it.
        self.filter_gain = amount * (1.0 - settings.hardness) / settings.beta;
        self.filter_gain *= (-settings.balance_db.abs() / 6.0 - settings.tilt.abs()).exp2();
        amount
    }

    /// What to add, `gain` times, to the lowest bins of a channel's percussive part.
    #[inline(always)]
    pub fn correction(
        &self,
        spectra: &Spectra,
        channel: usize,
        gain: f32,
    ) -> Option<[Complex32; MAX_FILTERED]> {
        let gain = gain * self.filter_gain;
        if gain > 0.0 { Some(self.filter(spectra, channel, gain)) } else { None }
    }

    /// The same for the learned mask itself.
    #[inline(always)]
    pub fn filter(
        &self,
        spectra: &Spectra,
        channel: usize,
        gain: f32,
    ) -> [Complex32; MAX_FILTERED] {
        self.networks[usize::from(self.is_original)].low_end.filter(spectra, channel, gain)
    }
}
