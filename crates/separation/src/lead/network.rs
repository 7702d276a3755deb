//! Finds the lead's pitch, lays a comb on its harmonics, and refines that into a mask.
//!
//! The comb is the classical mask (Müller, Fundamentals of Music Processing, section 8.2). Both the
//! sum over harmonics and the comb are dense layers here, which start from their textbook values.
//! `training/lead/model.py` is the twin.

use pulp::Simd;
use trisect_dsp::dense::{Dense, Weights, rectify};
use trisect_dsp::fast_math::{exp, larger, sigmoid};
use trisect_dsp::simd::Aligned;

use super::model::{Model, PATCHES};
use super::views::{NOVELTY, PROMINENCE, VIEWS, Views};
use crate::bands::BANDS;
use crate::network::{CHANNELS, Cells, Recurrent};

/// No pitch, then thirds of a semitone from C2 up.
const PITCHES: usize = 160;
/// What each of the first cells tells the band network.
const SUMMARY: usize = 4;
const HIDDEN: usize = 128;
/// Live hears only the past half of a mask's response, so it needs gains over one and under zero.
const MOST_GAIN: f32 = 2.5;

pub(super) struct Network {
    width: usize,
    /// Says which peaks sound like a lead.
    listeners: Cells,
    /// Sums that over each pitch's harmonics.
    salience: Dense<CHANNELS>,
    /// Follows the pitch, and whether anyone sings, through time.
    bands: Recurrent,
    comb: Dense<CHANNELS>,
    /// Tells each of the second cells what the band network heard.
    context: Dense<CHANNELS>,
    maskers: Cells,
    /// The inputs of each of those, and the outputs of the three dense layers.
    patches: Vec<f32>,
    evidence: Vec<f32>,
    summary: Vec<f32>,
    combed: Vec<f32>,
    scores: Aligned,
    teeth: Aligned,
    contexts: Aligned,
    /// The lead's share of each band, for the bins above the patches.
    pub band_shares: [f32; BANDS],
}

impl Network {
    pub fn new(model: &Model, band_inputs: usize) -> Self {
        let (weights, width, bins) = (&mut Weights::new(model.weights), model.width, model.bins());
        let (heard, combed) = (VIEWS * width + 2, CHANNELS + 2 * width);
        let summary = band_inputs + SUMMARY * PATCHES + PITCHES;
        let mut patches = vec![0.0; PATCHES * heard];
        for (row, patch) in patches.chunks_exact_mut(heard).zip(0u8..) {
            let place = f32::from(patch);
            row[heard - 2..].copy_from_slice(&[place / 24.0 - 1.0, 4.0 / (2.0 + place)]);
        }
        Self {
            width,
            listeners: Cells::new(weights, PATCHES, heard),
            salience: weights.take((2 * bins, PITCHES)),
            bands: Recurrent::new(weights, [summary, HIDDEN, PITCHES + CHANNELS + BANDS]),
            comb: weights.take((PITCHES, bins)),
            context: weights.take((CHANNELS, PATCHES * CHANNELS)),
            maskers: Cells::new(weights, PATCHES, combed),
            patches,
            evidence: vec![0.0; 2 * bins],
            summary: vec![0.0; summary],
            combed: vec![0.0; PATCHES * combed],
            scores: Aligned::zeros(PITCHES),
            teeth: Aligned::zeros(bins),
            contexts: Aligned::zeros(PATCHES * CHANNELS),
            band_shares: [0.0; BANDS],
        }
    }

    pub fn reset(&mut self) {
        self.listeners.reset();
        self.bands.reset();
        self.maskers.reset();
    }

    /// Writes the lead's gain in each bin of the patches.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, views: &Views, bands: &[f32], mask: &mut [f32]) {
        if self.width == 4 {
            self.step_with::<S, 4>(simd, views, bands, mask);
        } else {
            self.step_with::<S, 8>(simd, views, bands, mask);
        }
    }

    #[inline(always)]
    fn step_with<S: Simd, const WIDTH: usize>(
        &mut self,
        simd: S,
        views: &Views,
        bands: &[f32],
        mask: &mut [f32],
    ) {
        let views = views.each_ref().map(|view| &view.as_chunks::<WIDTH>().0[..PATCHES]);
        self.listen(simd, views, bands);
        self.follow(simd);
        self.refine(simd, views, mask);
    }

    /// From the views to a score for each pitch.
    #[inline(always)]
    fn listen<S: Simd, const WIDTH: usize>(
        &mut self,
        simd: S,
        views: [&[[f32; WIDTH]]; VIEWS],
        bands: &[f32],
    ) {
        for (patch, row) in self.patches.chunks_exact_mut(VIEWS * WIDTH + 2).enumerate() {
            row.as_chunks_mut().0.iter_mut().zip(views).for_each(|(to, view)| *to = view[patch]);
        }
        self.listeners.step(simd, &self.patches, &[]);
        let (own, rest) = self.summary.split_at_mut(bands.len());
        own.copy_from_slice(bands);
        let (summaries, chances) = rest.split_at_mut(SUMMARY * PATCHES);
        let rows =
            self.evidence.chunks_exact_mut(2 * WIDTH).zip(summaries.chunks_exact_mut(SUMMARY));
        for ((evidence, summary), outputs) in rows.zip(self.listeners.outputs()) {
            evidence.copy_from_slice(&outputs[..2 * WIDTH]);
            summary.copy_from_slice(&outputs[2 * WIDTH..][..SUMMARY]);
        }
        self.salience.apply(simd, &self.evidence, &mut self.scores);
        chances.copy_from_slice(&self.scores);
        softmax(chances);
        chances.iter_mut().for_each(|chance| *chance = 2.0 * (*chance + 1e-4).sqrt());
    }

    /// From those scores to the comb.
    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S) {
        let (priors, rest) = self.bands.step(simd, &self.summary).split_at(PITCHES);
        self.scores.iter_mut().zip(priors).for_each(|(score, prior)| *score += prior);
        softmax(&mut self.scores);
        self.comb.apply(simd, &self.scores, &mut self.teeth);

        let mut context = [0.0; CHANNELS];
        context.copy_from_slice(&rest[..CHANNELS]);
        rectify(&mut context);
        self.context.apply(simd, &context, &mut self.contexts);
        for (share, &logit) in self.band_shares.iter_mut().zip(&rest[CHANNELS..]) {
            *share = sigmoid(logit);
        }
    }

    /// From the comb to the mask.
    #[inline(always)]
    fn refine<S: Simd, const WIDTH: usize>(
        &mut self,
        simd: S,
        views: [&[[f32; WIDTH]]; VIEWS],
        mask: &mut [f32],
    ) {
        let teeth = self.teeth.as_chunks::<WIDTH>().0;
        let rows = self.combed.chunks_exact_mut(CHANNELS + 2 * WIDTH);
        for (patch, (row, blend)) in rows.zip(self.listeners.blends()).enumerate() {
            row[..CHANNELS].copy_from_slice(blend);
            for bin in 0..WIDTH {
                row[CHANNELS + bin] = teeth[patch][bin];
                row[CHANNELS + WIDTH + bin] = teeth[patch][bin] * views[PROMINENCE][patch][bin];
            }
        }
        self.maskers.step(simd, &self.combed, &self.contexts);

        // Each patch gives a logit for each bin, three slopes, a gain and an offset.
        let mut logits = [[[0.0; WIDTH]; PATCHES]; 3];
        for (patch, outputs) in self.maskers.outputs().iter().enumerate().take(PATCHES) {
            let [a, b, c, gain, offset] = std::array::from_fn(|index| outputs[WIDTH + index]);
            for bin in 0..WIDTH {
                let detail = b * views[NOVELTY][patch][bin] + c * views[PROMINENCE][patch][bin];
                logits[0][patch][bin] = outputs[bin] + a * teeth[patch][bin] + detail;
            }
            (logits[1][patch], logits[2][patch]) = ([gain; WIDTH], [offset; WIDTH]);
        }
        let [shares, gains, offsets] = logits.each_ref().map(|rows| rows.as_flattened());
        for (bin, ((&share, &gain), &offset)) in
            mask.iter_mut().zip(shares.iter().zip(gains).zip(offsets))
        {
            *bin = MOST_GAIN * sigmoid(gain) * sigmoid(share) - sigmoid(offset);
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
