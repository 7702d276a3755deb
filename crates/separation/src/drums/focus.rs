//! Two small recurrent networks that turn the medians into a mask for the drums.
//!
//! For each band the first gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So it decides what is playing, and the medians supply the fine
//! detail. The second refines the lowest bins. `training/drum_focus/model.py` is their twin.

use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Spectra;
use trisect_dsp::vectorize;
use trisect_nn::{CHANNELS, Input, Recurrent, Weights};

use super::features::Features;
use super::low_end::LowEnd;
use super::model::Model;
use super::neighbours::Neighbours;
use crate::front_end::{BANDS, Medians};
use crate::geometry::Geometry;
use crate::schedule::BIN_COST;

pub(crate) struct Focus {
    pub features: Features,
    pub neighbours: Neighbours,
    bands: Recurrent,
    low_end: LowEnd,
    /// For each bin, the log odds that it is drums.
    pub logits: Aligned,
}

impl Focus {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        let weights = &mut Weights::new(Model::of(geometry).weights);
        let neighbours = Neighbours::new(geometry, channels);
        Self {
            features: Features::new(geometry),
            bands: Recurrent::new(weights),
            low_end: LowEnd::new(weights, neighbours.inputs.len()),
            neighbours,
            logits: Aligned::zeros(geometry.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.features.loudness.reset();
    }

    /// Whether it has heard nothing since a reset or a long silence.
    pub fn is_fresh(&self) -> bool {
        self.features.loudness.is_fresh()
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.loudness.copy_from(&other.features.loudness);
        self.bands.gru.set_state(other.bands.gru.state());
        self.low_end.cells.copy_from(&other.low_end.cells);
    }

    /// Takes the networks through the frame that is due.
    pub fn observe(&mut self, work: &mut Work, spectra: &Spectra, medians: &Medians) {
        let Self { features, neighbours, bands, low_end, logits } = self;
        let logits = &mut logits[..medians.width()];
        if work.step(10 * BIN_COST * logits.len()) {
            if features.loudness.is_fresh() {
                bands.gru.reset();
                low_end.cells.reset();
            }
            vectorize!(|simd| features.update(simd, medians));
        }
        if work.step(neighbours.cost()) {
            vectorize!(|_| neighbours.update(spectra, features));
        }
        bands.step(work, &[Input::row(&features.inputs)]);
        let (coefficients, context) = bands.outputs().split_at(3 * BANDS);
        if work.step(3 * BIN_COST * logits.len()) {
            vectorize!(|_| write_logits(features, coefficients, logits));
        }
        low_end.step(work, &mut neighbours.inputs, &context[..CHANNELS], logits);
    }

    /// Does what can be done for the next frame, which must then be observed in one go.
    pub fn prepare(&mut self, work: &mut Work) {
        self.bands.gru.prepare(work);
    }

    /// Adds `gain` times what the low-end filter gives to the drums of a channel.
    #[inline(always)]
    pub fn add_filtered(&self, channel: usize, gain: f32, drums: &mut Spectrum) {
        self.neighbours.add_filtered(&self.low_end.taps, channel, gain, drums);
    }
}

/// `coefficients` holds a, b and c for each band. Between the bands' centres they are interpolated.
#[inline(always)]
fn write_logits(features: &Features, coefficients: &[f32], logits: &mut [f32]) {
    let (rows, width) = (coefficients.as_chunks::<BANDS>().0, logits.len());
    for (band, bins) in features.bands.segments() {
        let bins = bins.start..bins.end.min(width);
        let (a, b, c) = (rows[0][band], rows[1][band], rows[2][band]);
        let (da, db, dc) = (rows[0][band + 1] - a, rows[1][band + 1] - b, rows[2][band + 1] - c);
        let detail = features.u[bins.clone()].iter().zip(&features.v[bins.clone()]);
        let places = logits[bins.clone()].iter_mut().zip(&features.bands.fractions[bins]);
        for ((logit, t), (u, v)) in places.zip(detail) {
            *logit = (a + t * da) + (b + t * db) * u + (c + t * dc) * v;
        }
    }
}
