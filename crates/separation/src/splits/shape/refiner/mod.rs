//! Refine: a small network that tells notes, hits and noise apart, where the medians cannot.
//!
//! A GRU follows the whole spectrum, a recurrent cell follows each band, and two narrow layers
//! decide each low bin. They read the medians and the phases, and are told the filters' lengths.
//! `training/shape/model.py` is their twin.

mod bins;
mod decision;
mod envelopes;
mod features;
mod frame;
mod guard;
mod model;
mod network;
mod played;

use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Framing;
use trisect_dsp::vectorize;
use trisect_nn::Input;

pub(super) use self::decision::Decision;
use self::features::{Features, PROMPT};
pub(super) use self::frame::Frame;
use self::guard::Guard;
use self::model::{BANDS, Model};
use self::network::{Network, RUN};
use super::pass::Pass;
use super::sustain::Sustain;
use crate::Settings;

/// The network takes the logs of the two filters' lengths over these.
const USUAL_TIME_S: f32 = 0.15;
const USUAL_FREQUENCY_HZ: f32 = 350.0;

pub(super) struct Refiner {
    features: Features,
    network: Network,
    /// The fine pass has none, since it is given no held notes.
    pub guard: Option<Guard>,
    time_s: f32,
    /// The filters' lengths, as the network takes them.
    filters: [f32; 2],
    pub decision: Decision,
}

impl Refiner {
    /// For the `width` bins that have medians. The textbook has none.
    pub fn new(pass: Pass, framing: &Framing, width: usize) -> Option<Self> {
        let model = Model::of(pass)?;
        let features = Features::new(model, framing, width);
        let [percussive, residual, opened] = [(); 3].map(|()| Aligned::zeros(framing.bins()));
        Some(Self {
            network: Network::new(model, &features),
            features,
            guard: pass.has_predictors().then(|| Guard::new(width, framing.hop_s())),
            time_s: USUAL_TIME_S,
            filters: [0.0; 2],
            decision: Decision { percussive, residual, opened },
        })
    }

    pub fn reset(&mut self) {
        self.features.reset();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.features.copy_from(&other.features);
        self.network.copy_from(&other.network);
        self.guard.iter_mut().zip(&other.guard).for_each(|(ours, theirs)| ours.copy_from(theirs));
    }

    /// The bins that it decides one by one.
    pub fn low_bins(&self) -> usize {
        self.features.bins.bins
    }

    pub fn begin(&mut self, &Settings { time_s, frequency_hz, .. }: &Settings) {
        self.time_s = time_s;
        self.filters = [time_s / USUAL_TIME_S, frequency_hz / USUAL_FREQUENCY_HZ].map(f32::ln);
    }

    /// Reads the frame that is due, before its medians are corrected.
    pub fn observe(&mut self, work: &mut Work, frame: Frame) {
        let cost = 5 * frame.medians.width() + 2 * self.features.bins.rows.len();
        work.step(BIN_COST * cost, || {
            if self.features.is_fresh() {
                self.network.reset();
                self.guard.iter_mut().for_each(Guard::reset);
            }
            vectorize!(|simd| self.features.describe(simd, frame));
        });
    }

    /// Decides that frame, once its held notes are known.
    pub fn decide(&mut self, work: &mut Work, frame: Frame, sustain: Option<&Sustain>) {
        let Self { features, network, guard, time_s, filters, decision } = self;
        let pass_cost = BIN_COST * frame.medians.width();
        work.step(5 * pass_cost, || {
            vectorize!(|simd| features.describe_notes(simd, frame, sustain))
        });
        network.prompt.run(work, &[Input::row(features.rows[..PROMPT].as_flattened())]);
        work.step(BIN_COST * network.cell_inputs.len(), || {
            vectorize!(|_| network.write_cell_inputs(features, *filters))
        });
        let inputs = Input::rows(&network.cell_inputs, network.cell_inputs.len() / BANDS);
        network.cells.step(work, &[inputs], &network.prompt);
        work.step(3 * pass_cost, || {
            vectorize!(|simd| network.decide_bands(simd, features, decision))
        });
        let runs = work.steps(features.bins.bins / RUN, RUN * network.detail.cost());
        if !runs.is_empty() {
            vectorize!(|simd| network.decide_bins(simd, runs, &features.bins, decision));
        }
        if let (Some(guard), Some(sustain)) = (guard, sustain) {
            work.step(pass_cost, || {
                vectorize!(|_| guard.update(sustain.unsteadiness(), *time_s, &mut decision.opened))
            });
        }
    }

    /// Takes the overview through that frame, for the next.
    pub fn prepare(&mut self, work: &mut Work) {
        let Network { overview, past, .. } = &mut self.network;
        overview.step(
            work,
            &[Input::row(self.features.rows.as_flattened()), Input::row(&self.filters)],
        );
        work.step(0, || past.copy_from_slice(overview.outputs()));
    }

    /// The features of the last frame: the bands', and then the bins'.
    #[cfg(feature = "training")]
    pub fn inputs(&self) -> [&[f32]; 2] {
        [self.features.rows.as_flattened(), &self.features.bins.rows]
    }
}
