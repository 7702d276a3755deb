//! The Kit split: kick, snare and cymbals. Toms, claps and all else go with the snare.
//!
//! A factorisation gives soft masks over the bands, and a small network corrects them.
//! `training/kit/model.py` is its twin.

pub(crate) mod features;
mod nmf;

use trisect_dsp::bands::BANDS;
use trisect_dsp::fast_math::{exp, ln};
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::stft::{Framing, Spectra};
use trisect_dsp::vectorize;
use trisect_nn::{Input, Recurrent, Weights, weight_file};

use self::features::KitFeatures;
use self::nmf::TEMPLATES;
use super::masker::Masker;
use super::masks::Masks;
use crate::Settings;

/// The floor of a drum's share of a band, so that the network can still raise it.
const LEAST_SHARE: f32 = 0.03;

pub(crate) struct Kit {
    features: KitFeatures,
    network: Recurrent,
    masks: Masks,
    is_live: bool,
}

impl Kit {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let file = match framing.is_live {
            true => weight_file!("kit-live"),
            false => weight_file!("kit-studio"),
        };
        Self {
            features: KitFeatures::new(framing),
            network: Recurrent::new(&mut Weights::new(file)),
            masks: Masks::new(framing, channels, 1, 0),
            is_live: framing.is_live,
        }
    }

    #[inline(always)]
    fn write_masks(&mut self) {
        let (mut odds, corrections) = (self.features.shares, self.network.outputs());
        for (odds, correction) in odds.as_flattened_mut().iter_mut().zip(corrections) {
            *odds = exp((0.5 * ln(*odds + LEAST_SHARE) + correction).clamp(-15.0, 15.0));
        }
        let [kick, _, cymbals] = odds;
        for (mut shares, mask) in [kick, cymbals].into_iter().zip(&mut self.masks.shares[0]) {
            for band in 0..BANDS {
                shares[band] /= odds[0][band] + odds[1][band] + odds[2][band];
            }
            self.features.bands.spread(&shares, mask);
        }
    }
}

impl Masker for Kit {
    fn reset(&mut self) {
        self.features.loudness.reset();
    }

    fn begin(&mut self, _: i64, _: &Settings) {
        if self.features.loudness.is_fresh() {
            self.network.gru.reset();
        }
    }

    fn estimate(&mut self, work: &mut Work, spectra: &Spectra, _: &mut MedianMemory) -> &Masks {
        let cost = 3 * BIN_COST * spectra.bins() + 80 * TEMPLATES * BANDS;
        work.step(cost, || vectorize!(|simd| self.features.push(simd, spectra.newest())));
        self.network.step(work, &[Input::row(&self.features.inputs)]);
        work.step(4 * BIN_COST * spectra.bins(), || vectorize!(|_| self.write_masks()));
        &self.masks
    }

    fn prepare(&mut self, work: &mut Work, _: &mut MedianMemory) {
        if self.is_live {
            self.network.gru.prepare(work);
        }
    }
}
