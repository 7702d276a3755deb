//! The hit network. `training/hits/model.py` is its twin.
//!
//! It scores the eight sets of drums that can be struck together, and not each drum apart. So a
//! stroke that is either a kick or a snare is not taken for both.

use trisect_dsp::history::History;
use trisect_dsp::numbers::log_softmax;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::{Framing, Source, Stft};
use trisect_dsp::vectorize;
use trisect_nn::{Input, Layer, Recurrent, Weights, weight_file};

use super::features::{HitFeatures, STEP};

/// A set's number has a bit for each drum, in the order of `Drum::ALL`.
const SETS: usize = 8;
/// The patient answer reads the states of these ages. The oldest is from just after the attack.
const AGES: [usize; 3] = [12, 8, 0];

/// Silent frames that settle the GRU before any sound: 0.5 s, after which the features reset.
const WARM_UP_FRAMES: usize = 90;

/// The network gives a hit's level in these steps, against the running level.
const LEVEL_STEP_DB: f32 = 10.0;

pub(crate) struct HitNetwork {
    stft: Stft,
    pub features: HitFeatures,
    /// It holds the memory that both answers read.
    prompt: Recurrent,
    states: History<Aligned>,
    patient_hidden: Layer,
    patient: Layer,
    /// The memory as a long silence leaves it, which is where every sound starts from.
    silent_state: Vec<f32>,
}

impl HitNetwork {
    pub fn new(framing: &Framing) -> Self {
        let weights = &mut Weights::new(weight_file!("hits"));
        let prompt = Recurrent::new(weights);
        let mut network = Self {
            stft: Stft::new(&Framing { past: 2 * STEP, ..framing.clone() }, 1),
            features: HitFeatures::new(framing),
            states: History::new(AGES[0] + 1, Aligned::zeros(prompt.gru.state().len())),
            prompt,
            patient_hidden: weights.dense().rectified().over(1),
            patient: weights.dense().over(1),
            silent_state: Vec::new(),
        };
        network.update_features();
        (0..WARM_UP_FRAMES).for_each(|_| network.step_gru());
        network.silent_state = network.prompt.gru.state().to_vec();
        network
    }

    fn update_features(&mut self) {
        vectorize!(|simd| self.features.update(simd, &self.stft.spectra()));
    }

    fn step_gru(&mut self) {
        self.prompt.step(&mut Work::all(), &[Input::row(self.features.rows.as_flattened())]);
        self.states.advance().copy_from_slice(self.prompt.gru.state());
    }

    /// For the last frame: a logit for each set of drums, and then each drum's level.
    pub fn outputs(&mut self, is_prompt: bool) -> &[f32] {
        if is_prompt {
            return &self.prompt.outputs()[..SETS + 3];
        }
        self.patient_hidden
            .run(&mut Work::all(), &AGES.map(|age| Input::row(self.states.get(age))));
        self.patient.run(&mut Work::all(), &[self.patient_hidden.output()]);
        &self.patient[..SETS + 3]
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.stft.reset();
        self.features.reset();
    }

    /// Takes one frame. For each drum, returns the probability that it has just been struck, and its
    /// level in dB. `None` in a long silence.
    pub fn read(&mut self, source: Source, is_prompt: bool) -> Option<[(f32, f32); 3]> {
        self.stft.analyse(&mut Work::all(), source);
        if self.features.loudness.is_fresh() {
            self.prompt.gru.set_state(&self.silent_state);
            (0..AGES[0]).for_each(|_| self.states.advance().copy_from_slice(&self.silent_state));
        }
        self.update_features();
        self.step_gru();
        let (level_db, outputs) = (self.features.loudness.level_db()?, self.outputs(is_prompt));
        let mut logs: [f32; SETS] = std::array::from_fn(|set| outputs[set]);
        log_softmax(&mut logs);
        let probabilities = logs.map(|log| log.max(-30.0).exp());
        Some([0, 1, 2].map(|drum| {
            let probability =
                (0..SETS).filter(|set| set >> drum & 1 == 1).map(|set| probabilities[set]).sum();
            (probability, level_db + LEVEL_STEP_DB * outputs[SETS + drum])
        }))
    }
}
