//! Drum Focus: two small recurrent networks that turn the medians into a mask for the drums. Shape
//! and Lead both use it.
//!
//! For each band the first gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So it decides what is playing, and the medians supply the fine
//! detail. The second refines the lowest bins. `training/drum_focus/model.py` is their twin.

mod features;
mod low_end;
mod model;
mod neighbours;

use trisect_dsp::bands::BANDS;
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Framing, Spectra};
use trisect_dsp::vectorize;
use trisect_nn::{CHANNELS, Input, Recurrent, Weights};

pub(crate) use self::features::Features;
use self::low_end::LowEnd;
use self::model::Model;
use self::neighbours::{INPUTS, Neighbours, POINTS};
use crate::stft::Medians;

pub(crate) struct Focus {
    pub features: Features,
    pub neighbours: Neighbours,
    bands: Recurrent,
    low_end: LowEnd,
    /// For each bin, the log odds that it is drums.
    pub logits: Aligned,
}

impl Focus {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let weights = &mut Weights::new(Model::of(framing).weights);
        let neighbours = Neighbours::new(framing, channels);
        Self {
            features: Features::new(framing),
            bands: Recurrent::new(weights),
            low_end: LowEnd::new(weights, neighbours.inputs.len()),
            neighbours,
            logits: Aligned::zeros(framing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.features.loudness.reset();
    }

    /// Whether there has been no sound since a reset or a long silence.
    pub fn is_fresh(&self) -> bool {
        self.features.loudness.is_fresh()
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.loudness.copy_from(&other.features.loudness);
        self.bands.gru.set_state(other.bands.gru.state());
        self.low_end.cells.copy_from(&other.low_end.cells);
    }

    /// Takes the networks through the frame that is due.
    pub fn estimate(&mut self, work: &mut Work, spectra: &Spectra, medians: &Medians) {
        let Self { features, neighbours, bands, low_end, logits } = self;
        let logits = &mut logits[..medians.width()];
        work.step(10 * BIN_COST * logits.len(), || {
            if features.loudness.is_fresh() {
                bands.gru.reset();
                low_end.cells.reset();
            }
            vectorize!(|simd| features.update(simd, medians));
        });
        let low_pass_cost = BIN_COST * neighbours.inputs.len();
        work.step(24 * POINTS * low_pass_cost, || {
            vectorize!(|_| neighbours.update(spectra, features))
        });
        bands.step(work, &[Input::row(&features.inputs)]);
        let (coefficients, context) = bands.outputs().split_at(3 * BANDS);
        work.step(3 * BIN_COST * logits.len(), || {
            vectorize!(|_| features.write_logits(coefficients, logits))
        });
        work.step(low_pass_cost, || low_end::add_logits(&mut neighbours.inputs, logits));
        low_end.cells.step(
            work,
            &[Input::rows(neighbours.inputs.as_flattened(), INPUTS)],
            &context[..CHANNELS],
        );
        work.step(8 * POINTS * low_pass_cost, || {
            vectorize!(|simd| low_end.read_outputs(simd, logits))
        });
    }

    /// Does what can be done for the next frame, which must then be estimated in one go.
    pub fn prepare(&mut self, work: &mut Work) {
        self.bands.gru.prepare(work);
    }

    /// Adds `gain` times what the low-end filter gives to the drums of a channel.
    #[inline(always)]
    pub fn add_filtered(&self, channel: usize, gain: f32, drums: &mut Spectrum) {
        self.neighbours.add_filtered(&self.low_end.taps, channel, gain, drums);
    }
}
