//! Factorises a frame of drums, and lays out the kit network's inputs.

use pulp::Simd;
use trisect_dsp::bands::{BANDS, Bands};
use trisect_dsp::fast_math::{larger, ln};
use trisect_dsp::loudness::{Loudness, Row};
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::{Spectrum, mean_power};
use trisect_dsp::stft::Framing;
use trisect_nn::{Weights, weight_file};

use super::nmf::{Nmf, TEMPLATES};

/// Longer than the gap between two beats. A level that fell there would send the next kick to the snare.
const DROP_PATIENCE_S: f32 = 0.6;
/// The rows of bands among the inputs, before those of the look-ahead.
const ROWS: usize = 5;

pub(crate) struct KitFeatures {
    pub bands: Bands,
    pub loudness: Loudness,
    energies: Aligned,
    nmf: Nmf,
    /// Each drum's soft mask over the bands, from the factorisation.
    pub shares: [Row; 3],
    /// The log energies, their change, the shares, the look-ahead, and the log activations.
    pub inputs: Vec<f32>,
}

impl KitFeatures {
    pub fn new(framing: &Framing) -> Self {
        Self {
            bands: Bands::new(framing),
            loudness: Loudness::new(framing, DROP_PATIENCE_S),
            energies: Aligned::zeros(framing.bins()),
            nmf: Nmf::new(
                Weights::new(weight_file!("kit-templates")).tensor("templates"),
                framing.hop_s(),
            ),
            shares: [[0.0; BANDS]; 3],
            inputs: vec![0.0; (ROWS + framing.lookahead) * BANDS + TEMPLATES],
        }
    }

    /// Takes each channel's newest spectrum.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, spectra: &[Spectrum]) {
        mean_power(spectra.iter(), self.loudness.scale, &mut self.energies);
        if self.loudness.is_fresh() {
            self.loudness.energies.fill([0.0; BANDS]);
            self.nmf.reset();
        }
        self.loudness.push(self.bands.pool(simd, &self.energies));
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
