//! Finds the lead's pitch, lays a comb on its harmonics, and refines that into a mask.
//!
//! The comb is the classical mask (Müller, Fundamentals of Music Processing, section 8.2). Both the
//! sum over harmonics and the comb are dense layers here, which start from their textbook values.
//! `training/lead/model.py` is the twin.

use trisect_dsp::fast_math::{exp, larger, sigmoid};
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::multiply;
use trisect_dsp::vectorize;
use trisect_nn::{CHANNELS, Cells, Dense, Input, Recurrent, Weights};

use super::features::{NOVELTY, PROMINENCE, VIEWS, Views};
use super::model::{MAX_BINS, Model, PATCHES};
use crate::drums::Features;
use crate::front_end::BANDS;
use crate::schedule::BIN_COST;

/// No pitch, then thirds of a semitone from C2 up.
const PITCHES: usize = 160;
/// What each of the first cells tells the band network.
const SUMMARY: usize = 4;
/// Live's short synthesis window cuts off half of a mask's impulse response. To make up for that,
/// the mask needs gains over one and under zero.
const MOST_GAIN: f32 = 2.5;

pub(super) struct Network {
    /// The bins in a patch.
    width: usize,
    /// Says which peaks sound like a lead. Each cell is given its patch's views, and its place.
    detectors: Cells,
    patches: Vec<f32>,
    /// Sums their evidence over each pitch's harmonics.
    salience: Dense,
    evidence: Vec<f32>,
    summaries: [f32; SUMMARY * PATCHES],
    scores: Aligned,
    chances: [f32; PITCHES],
    /// Follows the pitch, and whether anyone sings, through time.
    bands: Recurrent,
    /// From the pitches' chances to the teeth of a comb, and those times each bin's prominence.
    comb: Dense,
    teeth: Aligned,
    prominent_teeth: Aligned,
    /// Tells each of the second cells what the band network heard.
    context: Dense,
    heard: [f32; CHANNELS],
    contexts: Aligned,
    maskers: Cells,
}

impl Network {
    pub fn new(model: &Model) -> Self {
        let (weights, width, bins) = (&mut Weights::new(model.weights), model.width, model.bins());
        let mut patches = vec![0.0; PATCHES * (VIEWS * width + 2)];
        for (row, patch) in patches.chunks_exact_mut(VIEWS * width + 2).zip(0u8..) {
            let place = f32::from(patch);
            row[VIEWS * width..].copy_from_slice(&[place / 24.0 - 1.0, 4.0 / (2.0 + place)]);
        }
        Self {
            width,
            detectors: Cells::new(weights, PATCHES),
            patches,
            salience: weights.dense(),
            evidence: vec![0.0; 2 * bins],
            summaries: [0.0; SUMMARY * PATCHES],
            scores: Aligned::zeros(PITCHES),
            chances: [0.0; PITCHES],
            bands: Recurrent::new(weights),
            comb: weights.dense(),
            teeth: Aligned::zeros(bins),
            prominent_teeth: Aligned::zeros(bins),
            context: weights.dense(),
            heard: [0.0; CHANNELS],
            contexts: Aligned::zeros(PATCHES * CHANNELS),
            maskers: Cells::new(weights, PATCHES),
        }
    }

    pub fn reset(&mut self) {
        self.detectors.reset();
        self.bands.gru.reset();
        self.maskers.reset();
    }

    /// Does what can be done for the next step, which must then be run in one go.
    pub fn prepare(&mut self, work: &mut Work) {
        self.bands.gru.prepare(work);
    }

    /// Writes the lead's gain in each bin. Above the patches, it comes from the band network.
    pub fn step(&mut self, work: &mut Work, views: &Views, features: &Features, mask: &mut [f32]) {
        match self.width {
            4 => self.step_with::<4>(work, views, features, mask),
            _ => self.step_with::<8>(work, views, features, mask),
        }
    }

    fn step_with<const WIDTH: usize>(
        &mut self,
        work: &mut Work,
        views: &Views,
        features: &Features,
        mask: &mut [f32],
    ) {
        self.score_pitches::<WIDTH>(work, views);
        self.lay_comb(work, &features.inputs);
        if work.step(BIN_COST * self.teeth.len()) {
            multiply(&self.teeth, &views[PROMINENCE], &mut self.prominent_teeth);
        }
        let [teeth, prominent] =
            [&self.teeth, &self.prominent_teeth].map(|bins| Input::rows(bins, WIDTH));
        self.maskers.step(work, &[self.detectors.blends(), teeth, prominent], &self.contexts);
        if work.step(BIN_COST * (mask.len() + 8 * self.teeth.len())) {
            vectorize!(|_| {
                let mut shares = [0.0; BANDS];
                for (share, &logit) in
                    shares.iter_mut().zip(&self.bands.outputs()[PITCHES + CHANNELS..])
                {
                    *share = sigmoid(logit);
                }
                features.bands.spread(&shares, mask);
                self.write_patches::<WIDTH>(views, mask);
            });
        }
    }

    /// From the views to a score for each pitch.
    fn score_pitches<const WIDTH: usize>(&mut self, work: &mut Work, views: &Views) {
        if work.step(BIN_COST * self.patches.len()) {
            for (patch, row) in self.patches.chunks_exact_mut(VIEWS * WIDTH + 2).enumerate() {
                for (to, view) in row.as_chunks_mut::<WIDTH>().0.iter_mut().zip(views) {
                    *to = view.as_chunks().0[patch];
                }
            }
        }
        self.detectors.step(
            work,
            &[Input::rows(&self.patches, VIEWS * WIDTH + 2)],
            &[0.0; CHANNELS],
        );
        if work.step(BIN_COST * self.evidence.len()) {
            let rows = self
                .evidence
                .chunks_exact_mut(2 * WIDTH)
                .zip(self.summaries.chunks_exact_mut(SUMMARY));
            for ((evidence, summary), outputs) in rows.zip(self.detectors.outputs()) {
                evidence.copy_from_slice(&outputs[..2 * WIDTH]);
                summary.copy_from_slice(&outputs[2 * WIDTH..][..SUMMARY]);
            }
        }
        self.salience.apply(work, &[Input::row(&self.evidence)], &mut self.scores);
    }

    /// From those scores to the comb, and to the second cells' contexts.
    fn lay_comb(&mut self, work: &mut Work, band_inputs: &[f32]) {
        if work.step(8 * BIN_COST * PITCHES) {
            self.chances.copy_from_slice(&self.scores);
            vectorize!(|_| {
                softmax(&mut self.chances);
                for chance in &mut self.chances {
                    *chance = 2.0 * (*chance + 1e-4).sqrt();
                }
            });
        }
        self.bands.step(work, &[band_inputs, &self.summaries, &self.chances].map(Input::row));
        if work.step(8 * BIN_COST * PITCHES) {
            let (priors, heard) = self.bands.outputs().split_at(PITCHES);
            self.scores.iter_mut().zip(priors).for_each(|(score, prior)| *score += prior);
            vectorize!(|_| softmax(&mut self.scores));
            self.heard.iter_mut().zip(heard).for_each(|(to, &value)| *to = larger(value, 0.0));
        }
        self.comb.apply(work, &[Input::row(&self.scores)], &mut self.teeth);
        self.context.apply(work, &[Input::row(&self.heard)], &mut self.contexts);
    }

    /// Each patch gives a logit for each bin, three slopes, a gain and an offset.
    #[inline(always)]
    fn write_patches<const WIDTH: usize>(&self, views: &Views, mask: &mut [f32]) {
        let [mut shares, mut gains, mut offsets] = [[0.0; MAX_BINS]; 3];
        let teeth = &self.teeth[..PATCHES * WIDTH];
        for (patch, outputs) in self.maskers.outputs()[..PATCHES].iter().enumerate() {
            let [a, b, c, gain, offset] = std::array::from_fn(|index| outputs[WIDTH + index]);
            for (bin, own) in (patch * WIDTH..).zip(&outputs[..WIDTH]) {
                let detail = b * views[NOVELTY][bin] + c * views[PROMINENCE][bin];
                (shares[bin], gains[bin], offsets[bin]) =
                    (own + a * teeth[bin] + detail, gain, offset);
            }
        }
        for (bin, index) in mask.iter_mut().zip(0..PATCHES * WIDTH) {
            *bin = MOST_GAIN * sigmoid(gains[index]) * sigmoid(shares[index])
                - sigmoid(offsets[index]);
        }
    }
}

/// Chances under 10⁻¹³ stop there, which keeps denormals out.
#[inline(always)]
fn softmax(scores: &mut [f32]) {
    let top = scores.iter().copied().fold(f32::MIN, larger);
    scores.iter_mut().for_each(|score| *score = exp(larger(*score - top, -30.0)));
    let unit = 1.0 / scores.iter().sum::<f32>();
    scores.iter_mut().for_each(|score| *score *= unit);
}
