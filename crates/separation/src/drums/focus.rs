//! Two small recurrent networks that turn the medians into a mask for the drums.
//!
//! For each band the first gives a, b and c, and a bin's drum mask is sigmoid(a + b·u + c·v), where
//! u = ln(Y/H) and v = ln(Y/P). So it decides what is playing, and the medians supply the fine
//! detail. The second refines the lowest bins. `training/drum_focus/model.py` is their twin.

use std::ops::RangeInclusive;

use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Spectra;
use trisect_dsp::vectorize;
use trisect_nn::{CHANNELS, CellWeights, Input, Recurrent, Weights};

use super::features::Features;
use super::low_end::LowEnd;
use super::model::{Family, Model};
use super::neighbours::Neighbours;
use crate::SoundVersion;
use crate::front_end::{BANDS, Medians};
use crate::geometry::Geometry;
use crate::schedule::BIN_COST;

struct Networks {
    since: SoundVersion,
    bands: Recurrent,
    low_end: CellWeights,
}

pub(crate) struct Focus {
    pub features: Features,
    pub neighbours: Neighbours,
    /// Each sound version's networks, newest first, and the index of those in use.
    networks: Vec<Networks>,
    chosen: usize,
    low_end: LowEnd,
    /// For each bin, the log odds that it is drums.
    pub logits: Aligned,
}

impl Focus {
    /// With the networks that these sound versions play. The latest of them is chosen.
    pub fn new(
        geometry: &Geometry,
        channels: usize,
        versions: RangeInclusive<SoundVersion>,
    ) -> Self {
        let networks = |model: &Model| {
            let weights = &mut Weights::new(model.weights);
            let bands = Recurrent::new(weights);
            let low_end = CellWeights::new(weights, model.filtered.min(geometry.bins()));
            Networks { since: model.since, bands, low_end }
        };
        let models = Family::of(geometry).models.iter();
        let networks: Vec<_> =
            models.filter(|model| versions.contains(&model.since)).map(networks).collect();
        Self {
            features: Features::new(geometry),
            neighbours: Neighbours::new(geometry, channels),
            low_end: LowEnd::new(networks[0].low_end),
            networks,
            chosen: 0,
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

    /// Selects the networks of a sound version. Returns whether that changed them.
    pub fn choose(&mut self, version: SoundVersion) -> bool {
        let chosen =
            self.networks.iter().position(|networks| networks.since <= version).unwrap_or(0);
        let is_changed = chosen != std::mem::replace(&mut self.chosen, chosen);
        if is_changed {
            self.low_end.switch(self.networks[chosen].low_end);
        }
        is_changed
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.choose(other.networks[other.chosen].since);
        self.features.loudness.copy_from(&other.features.loudness);
        let (ours, theirs) = (&mut self.networks[self.chosen], &other.networks[self.chosen]);
        ours.bands.gru.set_state(theirs.bands.gru.state());
        self.low_end.cells.copy_from(&other.low_end.cells);
    }

    /// Takes the networks through the frame that is due.
    pub fn observe(&mut self, work: &mut Work, spectra: &Spectra, medians: &Medians) {
        let Self { features, neighbours, networks, chosen, low_end, logits } = self;
        let (bands, logits) = (&mut networks[*chosen].bands, &mut logits[..medians.width()]);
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
        self.networks[self.chosen].bands.gru.prepare(work);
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
