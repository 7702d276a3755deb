//! Finds the lead's pitch, lays a comb on its harmonics, and refines that into a mask.
//!
//! The comb is the classical mask (Müller, Fundamentals of Music Processing, section 8.2). Both the
//! sum over harmonics and the comb are dense layers here, which start from their textbook values.
//! `training/lead/model.py` is the twin.
//!
//! In Live a step must be done at once, so the band network is kept out of it. That network works
//! between the steps, and predicts the next one.

mod gains;

use trisect_dsp::fast_math::{exp, larger};
use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::multiply;
use trisect_dsp::vectorize;
use trisect_nn::{CHANNELS, Cells, Dense, Input, Recurrent, Weights};

use self::gains::Gains;
use super::features::{CENTRE, PROMINENCE, Views};
use super::model::{FINE_PATCHES, Model, PATCHES};

/// No pitch, then thirds of a semitone from C2 up.
const PITCHES: usize = 160;
/// What each of the first cells tells the band network, and each of the second tells the gate.
const SUMMARY: usize = 4;
/// Tells each cell which kind of column it has.
const IS_POOLED: [f32; PATCHES] = {
    let (mut flags, mut patch) = ([0.0; PATCHES], FINE_PATCHES);
    while patch < PATCHES {
        flags[patch] = 1.0;
        patch += 1;
    }
    flags
};

pub(super) struct Network {
    model: &'static Model,
    /// One for Voice Only, and else zero.
    pub voice_only: [f32; 1],
    /// Says which peaks sound like a lead. Each cell is given its patch's views, and its place.
    detectors: Cells,
    patches: Vec<f32>,
    /// Sums their evidence over each pitch's harmonics.
    salience: Dense,
    evidence: Vec<f32>,
    summaries: [f32; SUMMARY * PATCHES],
    scores: Aligned,
    /// Follows the pitch, and whether anyone sings, through time. It reads the detectors' scores as
    /// probabilities, and gives priors that are added to the scores.
    bands: Recurrent,
    probabilities: [f32; PITCHES],
    priors: [f32; PITCHES],
    /// From the pitches' probabilities to the teeth of a comb, and those times each bin's prominence.
    comb: Dense,
    teeth: Aligned,
    prominent_teeth: Aligned,
    /// Tells each of the second cells the band network's `digest`.
    context: Dense,
    digest: [f32; CHANNELS],
    contexts: Aligned,
    maskers: Cells,
    /// Reads what the comb has caught across the whole spectrum, and shuts out what is no lead. It
    /// gives a logit for each patch, and one for where the lead stands.
    gate: Recurrent,
    caught: [f32; SUMMARY * PATCHES],
    pub gains: Gains,
}

impl Network {
    pub fn new(model: &'static Model, bins: usize, stereo_bins: usize) -> Self {
        let (weights, width, columns) =
            (&mut Weights::new(model.weights), model.width, model.columns());
        let mut patches = vec![0.0; PATCHES * (CENTRE * width + 2)];
        for (row, patch) in patches.chunks_exact_mut(CENTRE * width + 2).zip(0u8..) {
            let place = f32::from(patch);
            row[CENTRE * width..].copy_from_slice(&[place / 24.0 - 1.0, 4.0 / (2.0 + place)]);
        }
        Self {
            model,
            voice_only: [0.0],
            detectors: Cells::new(weights, PATCHES),
            patches,
            salience: weights.dense(),
            evidence: vec![0.0; 2 * model.fine_bins()],
            summaries: [0.0; SUMMARY * PATCHES],
            scores: Aligned::zeros(PITCHES),
            bands: Recurrent::new(weights),
            probabilities: [0.0; PITCHES],
            priors: [0.0; PITCHES],
            comb: weights.dense(),
            teeth: Aligned::zeros(columns),
            prominent_teeth: Aligned::zeros(columns),
            context: weights.dense(),
            digest: [0.0; CHANNELS],
            contexts: Aligned::zeros(PATCHES * CHANNELS),
            maskers: Cells::new(weights, PATCHES),
            gate: Recurrent::new(weights),
            caught: [0.0; SUMMARY * PATCHES],
            gains: Gains {
                centre: Aligned::zeros(bins),
                off_centre_extra: Aligned::zeros(stereo_bins),
            },
        }
    }

    pub fn reset(&mut self) {
        self.detectors.reset();
        self.bands.gru.reset();
        self.maskers.reset();
        self.gate.gru.reset();
        for row in
            [&mut self.summaries[..], &mut self.probabilities, &mut self.priors, &mut self.contexts]
        {
            row.fill(0.0);
        }
    }

    /// Live only: does what can be done for the next step, which must then be run in one go.
    pub fn prepare(&mut self, work: &mut Work, band_inputs: &[f32]) {
        self.follow(work, band_inputs);
        self.gate.gru.prepare(work);
    }

    pub fn step(&mut self, work: &mut Work, views: &Views, band_inputs: &[f32]) {
        match self.model.width {
            4 => self.step_with::<4>(work, views, band_inputs),
            _ => self.step_with::<8>(work, views, band_inputs),
        }
    }

    fn step_with<const WIDTH: usize>(
        &mut self,
        work: &mut Work,
        views: &Views,
        band_inputs: &[f32],
    ) {
        self.score_pitches::<WIDTH>(work, views);
        if self.model.every == 1 {
            self.follow(work, band_inputs);
        }
        self.lay_comb(work, views);
        let [teeth, prominent] =
            [&self.teeth, &self.prominent_teeth].map(|bins| Input::rows(bins, WIDTH));
        self.maskers.step(work, &[self.detectors.blends(), teeth, prominent], &self.contexts);
        work.step(BIN_COST * self.caught.len(), || {
            self.maskers.gather(WIDTH + 8..WIDTH + 8 + SUMMARY, &mut self.caught)
        });
        let [caught, voice_only] = [&self.caught[..], &self.voice_only].map(Input::row);
        self.gate.step(work, &[caught, self.bands.gru.output(), voice_only]);
        let Self { model, maskers, gate, teeth, gains, .. } = self;
        work.step(BIN_COST * (2 * gains.centre.len() + 10 * teeth.len()), || {
            vectorize!(|_| gains.write::<WIDTH>(
                model,
                maskers.outputs(),
                gate.outputs(),
                teeth,
                views
            ));
        });
    }

    /// From the views to a score for each pitch.
    fn score_pitches<const WIDTH: usize>(&mut self, work: &mut Work, views: &Views) {
        work.step(BIN_COST * self.patches.len(), || {
            for (patch, row) in self.patches.chunks_exact_mut(CENTRE * WIDTH + 2).enumerate() {
                for (to, view) in row.as_chunks_mut::<WIDTH>().0.iter_mut().zip(views) {
                    *to = view.as_chunks().0[patch];
                }
            }
        });
        let inputs = [
            Input::rows(&self.patches, CENTRE * WIDTH + 2),
            Input::rows(&IS_POOLED, 1),
            Input::row(&self.voice_only),
            Input::rows(&views[CENTRE], WIDTH),
        ];
        self.detectors.step(work, &inputs, &[0.0; CHANNELS]);
        work.step(BIN_COST * self.evidence.len(), || {
            self.detectors.gather(0..2 * WIDTH, &mut self.evidence);
            self.detectors.gather(2 * WIDTH..2 * WIDTH + SUMMARY, &mut self.summaries);
        });
        self.salience.apply(work, &[Input::row(&self.evidence)], &mut self.scores);
        work.step(8 * BIN_COST * PITCHES, || {
            self.probabilities.copy_from_slice(&self.scores);
            vectorize!(|_| {
                softmax(&mut self.probabilities);
                for probability in &mut self.probabilities {
                    *probability = 2.0 * (*probability + 1e-4).sqrt();
                }
            });
        });
    }

    /// From what the detectors last found to the priors, and to the second cells' contexts.
    fn follow(&mut self, work: &mut Work, band_inputs: &[f32]) {
        let inputs =
            [band_inputs, &self.summaries, &self.probabilities, &self.voice_only].map(Input::row);
        self.bands.step(work, &inputs);
        work.step(BIN_COST * PITCHES, || {
            let (priors, digest) = self.bands.outputs().split_at(PITCHES);
            self.priors.copy_from_slice(priors);
            self.digest.iter_mut().zip(digest).for_each(|(to, &value)| *to = larger(value, 0.0));
        });
        self.context.apply(work, &[Input::row(&self.digest)], &mut self.contexts);
    }

    fn lay_comb(&mut self, work: &mut Work, views: &Views) {
        work.step(7 * BIN_COST * PITCHES, || {
            self.scores.iter_mut().zip(&self.priors).for_each(|(score, prior)| *score += prior);
            vectorize!(|_| softmax(&mut self.scores));
        });
        self.comb.apply(work, &[Input::row(&self.scores)], &mut self.teeth);
        work.step(BIN_COST * self.teeth.len(), || {
            multiply(&self.teeth, &views[PROMINENCE], &mut self.prominent_teeth)
        });
    }
}

/// Probabilities under 10⁻¹³ stop there, which keeps denormals out.
#[inline(always)]
fn softmax(scores: &mut [f32]) {
    let top = scores.iter().copied().fold(f32::MIN, larger);
    scores.iter_mut().for_each(|score| *score = exp(larger(*score - top, -30.0)));
    let unit = 1.0 / scores.iter().sum::<f32>();
    scores.iter_mut().for_each(|score| *score *= unit);
}
