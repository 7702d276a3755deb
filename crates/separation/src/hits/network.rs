//! The hit network. `training/hits/model.py` is its twin.
//!
//! It scores the eight sets of drums that can be struck together, and not each drum apart. So a
//! stroke that is either a kick or a snare is not taken for both.

use trisect_dsp::history::History;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;
use trisect_nn::{Input, Layer, Recurrent, Weights, weight_file};

use super::features::{HitFeatures, STEP};
use super::{Detector, LEVEL_STEP_DB, Readings, Rules};
use crate::front_end::Source;
use crate::geometry::Geometry;

/// A set's number has a bit for each drum, in the order of `Drum::ALL`.
const SETS: usize = 8;
/// The patient answer reads the states of these ages. The oldest has just heard the attack.
const AGES: [usize; 3] = [12, 8, 0];

/// The start of a deep snare is much like a kick's, so a prompt kick needs more certainty.
const PROMPT: Rules = Rules { delay_frames: 2.0, likely: [0.65, 0.4, 0.45] };
const PATIENT: Rules = Rules { delay_frames: 13.5, likely: [0.5, 0.4, 0.45] };

pub(crate) struct HitNetwork {
    stft: Stft,
    pub features: HitFeatures,
    /// It holds the memory that both answers read.
    prompt: Recurrent,
    states: History<Aligned>,
    judge: Layer,
    patient: Layer,
}

impl HitNetwork {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        let weights = &mut Weights::new(weight_file!("v3/hits.bf16"));
        let prompt = Recurrent::new(weights);
        Self {
            stft: Geometry { past: 2 * STEP, ..geometry.clone() }.stft(channels),
            features: HitFeatures::new(geometry),
            states: History::new(AGES[0] + 1, Aligned::zeros(prompt.gru.state().len())),
            prompt,
            judge: weights.dense().rectified().over(1),
            patient: weights.dense().over(1),
        }
    }

    /// Takes one frame.
    pub fn step(&mut self, source: Source) {
        let work = &mut Work::all();
        source.transform(work, &mut self.stft);
        if self.features.loudness.is_fresh() {
            self.prompt.gru.reset();
            self.states.reset();
        }
        vectorize!(|simd| self.features.update(simd, &self.stft.spectra(0..source.lines.len())));
        self.prompt.step(work, &[Input::row(self.features.rows.as_flattened())]);
        self.states.advance().copy_from_slice(self.prompt.gru.state());
    }

    /// For the last frame: a logit for each set of drums, and then each drum's level.
    pub fn outputs(&mut self, is_prompt: bool) -> &[f32] {
        if is_prompt {
            return &self.prompt.outputs()[..SETS + 3];
        }
        self.judge.run(&mut Work::all(), &AGES.map(|age| Input::row(self.states.get(age))));
        self.patient.run(&mut Work::all(), &[self.judge.output()]);
        &self.patient[..SETS + 3]
    }
}

impl Detector for HitNetwork {
    fn rules(&self, is_prompt: bool) -> Rules {
        if is_prompt { PROMPT } else { PATIENT }
    }

    fn reset(&mut self) {
        self.stft.reset();
        self.features.reset();
    }

    fn read(&mut self, source: Source, is_prompt: bool) -> Option<Readings> {
        self.step(source);
        let (level_db, outputs) = (self.features.loudness.level_db()?, self.outputs(is_prompt));
        let mut logs: [f32; SETS] = std::array::from_fn(|set| outputs[set]);
        log_softmax(&mut logs);
        let chances = logs.map(|log| log.max(-30.0).exp());
        Some([0, 1, 2].map(|drum| {
            let chance = (0..SETS).filter(|set| set >> drum & 1 == 1).map(|set| chances[set]).sum();
            (chance, level_db + LEVEL_STEP_DB * outputs[SETS + drum])
        }))
    }
}
