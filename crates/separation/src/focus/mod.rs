//! Drum Focus: two small recurrent networks that steer the medians towards drums.
//!
//! For each band the first gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So it decides what is playing, and the medians supply the fine
//! detail. The second refines the lowest bins. `training/drum_focus/model.py` is their twin.

mod band_network;
pub(crate) mod bands;
pub(crate) mod features;
mod low_end;
pub(crate) mod model;

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use self::band_network::BandNetwork;
use self::bands::Bands;
use self::features::Features;
use self::low_end::LowEnd;
use self::model::{MAX_FILTERED, Model};
use crate::Settings;
use crate::geometry::Geometry;
use crate::mask::WIENER_WIDTH;
use crate::median::TimeMedian;

/// Woken during a bass note, the networks take this long to tell it from a kick.
const WAKING_S: f32 = 0.2;

pub(crate) struct Focus {
    pub bands: Bands,
    pub features: Features,
    band_network: BandNetwork,
    low_end: LowEnd,
    /// For each bin, the log odds that it is drums.
    logits: Aligned,
    /// How much of the low-end filter is heard in this frame.
    filter_gain: f32,
    /// Climbs from zero to one after a rest.
    awake: f32,
    hop_s: f32,
}

impl Focus {
    pub fn new(model: &Model, geometry: &Geometry) -> Self {
        let (features, mut weights) = (Features::new(geometry), model.weights());
        Self {
            bands: Bands::new(geometry),
            band_network: BandNetwork::new(&mut weights, features.inputs.len()),
            low_end: LowEnd::new(&mut weights, model, geometry),
            features,
            logits: Aligned::zeros(geometry.bins()),
            filter_gain: 0.0,
            awake: 1.0,
            hop_s: geometry.hop_s(),
        }
    }

    pub fn reset(&mut self) {
        self.features.reset();
        (self.filter_gain, self.awake) = (0.0, 1.0);
    }

    /// Lets a frame pass unheard.
    pub fn rest(&mut self) {
        self.reset();
        self.awake = 0.0;
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.copy_from(&other.features);
        self.band_network.copy_from(&other.band_network);
        self.low_end.copy_from(&other.low_end);
        self.awake = other.awake;
    }

    /// Takes the networks through the frame that is due, given its two medians.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        spectra: &Spectra,
        frames: &TimeMedian,
        h: &[f32],
        p: &[f32],
    ) {
        if self.features.is_fresh() {
            self.band_network.reset();
            self.low_end.reset();
        }
        self.features.update(&self.bands, frames, h, p);
        let (coefficients, context) = self.band_network.step(simd, &self.features.inputs);
        for (band, bins) in self.bands.segments() {
            let [(a, da), (b, db), (c, dc)] = [0, 1, 2].map(|index| {
                let row = &coefficients[index];
                (row[band], row[band + 1] - row[band])
            });
            let detail = self.features.u[bins.clone()].iter().zip(&self.features.v[bins.clone()]);
            let places = self.logits[bins.clone()].iter_mut().zip(&self.bands.fractions[bins]);
            for ((logit, t), (u, v)) in places.zip(detail) {
                *logit = (a + t * da) + (b + t * db) * u + (c + t * dc) * v;
            }
        }
        self.low_end.step(simd, spectra, &self.features, context, &mut self.logits);
    }

    /// Moves each ln(H/P) towards the ratio whose Wiener mask is the learned one.
    #[inline(always)]
    pub fn blend(&mut self, settings: &Settings, ratios: &mut [f32]) {
        self.awake = (self.awake + self.hop_s / WAKING_S).min(1.0);
        let amount = settings.drum_focus * self.awake;
        for (ratio, logit) in ratios.iter_mut().zip(&*self.logits) {
            *ratio += amount * (-WIENER_WIDTH * logit - *ratio);
        }
        // The filter corrects that mask, so it fades as the other controls move away from it.
        self.filter_gain = amount * (1.0 - settings.hardness) / settings.beta;
        self.filter_gain *= (-settings.balance_db.abs() / 6.0 - settings.tilt.abs()).exp2();
    }

    /// What to add, `gain` times, to the lowest bins of a channel's percussive part.
    pub fn correction(
        &self,
        spectra: &Spectra,
        channel: usize,
        gain: f32,
    ) -> Option<[Complex32; MAX_FILTERED]> {
        let gain = gain * self.filter_gain;
        (gain > 0.0).then(|| self.low_end.filter(spectra, channel, gain))
    }
}
