//! Factorises a frame of drums, and lays out what the kit's networks hear of it.

use pulp::Simd;
use trisect_dsp::fast_math::{larger, ln};
use trisect_nn::weight_file;

use super::nmf::{Nmf, TEMPLATES, Templates};
use crate::front_end::{BANDS, Bands, Loudness, Row};
use crate::geometry::Geometry;

/// The rows of bands among the inputs, before those of the look-ahead.
const ROWS: usize = 5;

fn learned_templates() -> &'static Templates {
    &bytemuck::cast_slice::<u8, f32>(&weight_file!("templates.f32").0).as_chunks().0.as_chunks().0
        [0]
}

pub(crate) struct KitFeatures {
    pub bands: Bands,
    pub loudness: Loudness,
    nmf: Nmf,
    /// Each drum's soft mask over the bands, from the factorisation.
    pub shares: [Row; 3],
    /// The log energies, their change, the shares, the look-ahead, and the log activations.
    pub inputs: Vec<f32>,
}

impl KitFeatures {
    /// The cost of a push, in [`Work`](trisect_dsp::schedule::Work) units.
    pub const COST: usize = 80 * TEMPLATES * BANDS;

    pub fn new(geometry: &Geometry) -> Self {
        Self {
            bands: Bands::new(geometry),
            loudness: Loudness::new(geometry),
            nmf: Nmf::new(learned_templates(), geometry.hop_s()),
            shares: [[0.0; BANDS]; 3],
            inputs: vec![0.0; (ROWS + geometry.lookahead) * BANDS + TEMPLATES],
        }
    }

    /// Takes the newest frame's energy in each bin, at the scale that `loudness` gives.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, energies: &[f32]) {
        if self.loudness.is_fresh() {
            self.loudness.energies.fill([0.0; BANDS]);
            self.nmf.reset();
        }
        self.loudness.push(self.bands.pool(simd, energies));
        let (unit, mut magnitudes) = (1.0 / self.loudness.level(), self.loudness.energies[1]);
        magnitudes.iter_mut().for_each(|value| *value = (larger(*value, 0.0) * unit).sqrt());
        let [kick, snare, cymbals] = self.nmf.push(simd, &magnitudes);
        for band in 0..BANDS {
            let powers = [kick[band].powi(2), snare[band].powi(2), cymbals[band].powi(2)];
            let unit = 1.0 / (powers[0] + powers[1] + powers[2]);
            for (shares, power) in self.shares.iter_mut().zip(powers) {
                shares[band] = power * unit;
            }
        }

        let split = self.inputs.len() - TEMPLATES;
        let (rows, activations) = self.inputs.split_at_mut(split);
        let (present, ahead) = rows.as_chunks_mut::<BANDS>().0.split_at_mut(ROWS);
        self.loudness.describe(present, ahead);
        present[2..].copy_from_slice(&self.shares);
        for (input, activation) in activations.iter_mut().zip(self.nmf.activations) {
            *input = 0.5 * ln(activation + 1e-3) + 2.0;
        }
    }
}
