//! The Kit split: kick, snare and cymbals. Toms, claps and all else go with the snare.
//!
//! A factorisation gives soft masks over the bands, and a small network corrects them.
//! `training/kit/model.py` is its twin.

pub(crate) mod features;
mod nmf;

use trisect_dsp::fast_math::{exp, ln};
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::mean_power;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;
use trisect_nn::{Input, Recurrent, Weights, weight_file};

use self::features::KitFeatures;
use crate::engine::{Context, Engine};
use crate::front_end::BANDS;
use crate::geometry::Geometry;
use crate::output::Masks;
use crate::schedule::BIN_COST;
use crate::{Part, Settings};

/// The floor of a drum's share of a band, so that the network can still raise it.
const LEAST_SHARE: f32 = 0.03;

pub(crate) struct Kit {
    stft: Stft,
    energies: Aligned,
    pub features: KitFeatures,
    network: Recurrent,
    masks: Masks,
    parts: [Part; 2],
    is_live: bool,
}

impl Kit {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        let file = match geometry.causal {
            true => weight_file!("kit-live.bf16"),
            false => weight_file!("kit-studio.bf16"),
        };
        Self {
            // Live may resynthesise the frame before, for a new blend.
            stft: Geometry { past: usize::from(geometry.causal), ..geometry.clone() }
                .stft(channels),
            energies: Aligned::zeros(geometry.bins()),
            features: KitFeatures::new(geometry),
            network: Recurrent::new(&mut Weights::new(file)),
            masks: Masks::new(geometry, channels, 1),
            parts: Self::parts(geometry),
            is_live: geometry.causal,
        }
    }

    /// The parts that it masks. Studio limits the kick and the cymbals, and Live's can be blended.
    pub fn parts(geometry: &Geometry) -> [Part; 2] {
        [if geometry.causal { Part::Percussive } else { Part::Harmonic }, Part::Residual]
    }

    fn split(&mut self, work: &mut Work, context: &mut Context) {
        context.source.transform(work, &mut self.stft);
        if work.step(3 * BIN_COST * self.energies.len() + KitFeatures::COST) {
            let spectra = self.stft.spectra(0..self.stft.channels());
            vectorize!(|simd| {
                mean_power(spectra.newest(), self.features.loudness.scale, &mut self.energies);
                self.features.push(simd, &self.energies);
            });
        }
        self.network.step(work, &[Input::row(&self.features.inputs)]);
        if work.step(4 * BIN_COST * self.energies.len()) {
            vectorize!(|_| self.write_masks());
        }
        context.output.add(work, &mut self.stft, &self.masks.due, context.source.age);
    }

    #[inline(always)]
    fn write_masks(&mut self) {
        let (mut odds, corrections) = (self.features.shares, self.network.outputs());
        for (odds, correction) in odds.as_flattened_mut().iter_mut().zip(corrections) {
            *odds = exp((0.5 * ln(*odds + LEAST_SHARE) + correction).clamp(-15.0, 15.0));
        }
        for (part, mask) in self.parts.into_iter().zip(&mut self.masks.due.shares[0]) {
            let mut shares = odds[part as usize];
            for band in 0..BANDS {
                shares[band] /= odds[0][band] + odds[1][band] + odds[2][band];
            }
            self.features.bands.spread(&shares, mask);
        }
    }
}

impl Engine for Kit {
    fn reset(&mut self) {
        self.stft.reset();
        self.features.loudness.reset();
        self.masks.reset();
    }

    fn begin(&mut self, _: i64, _: &Settings, context: &mut Context) {
        if self.features.loudness.is_fresh() {
            self.network.gru.reset();
        }
        self.masks.begin(true, [true; 2]);
        if self.is_live {
            self.split(&mut Work::all(), context);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        match self.is_live {
            true => self.network.gru.prepare(work),
            false => self.split(work, context),
        }
    }

    fn last_frames(&mut self) -> (&mut Stft, &Masks) {
        (&mut self.stft, &self.masks)
    }
}
