//! The network that hears phase. One small recurrent cell runs on each low bin.
//!
//! A kick and a bass note share bins, so no mask can part them. But a held note turns steadily from
//! frame to frame, and a complex filter over a bin's neighbours can subtract it. The cell chooses
//! that filter's taps, which is known as deep filtering.

use std::f32::consts::TAU;

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::dense::{Dense, Weights, rectify};
use trisect_dsp::fast_math::{ln, sigmoid, tanh};
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use super::features::Features;
use super::model::{MAX_FILTERED, Model, NEIGHBOURS};
use crate::geometry::Geometry;

pub(super) const CHANNELS: usize = 32;
/// A bin and then its neighbours.
const POINTS: usize = 1 + NEIGHBOURS;
const INPUTS: usize = 6 + 3 * NEIGHBOURS;
/// A bin this far under the running level (60 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-6;
/// The outputs are of about unit size, and these bring them to their own.
const NUDGE_SCALE: f32 = 3.0;
const TAP_SCALE: f32 = 0.3;

/// A value for each point of a bin.
type Points = [Complex32; POINTS];

pub(super) struct LowEnd {
    /// For the embedding, the gates, the blend of embedding and state, and the output.
    layers: [Dense<CHANNELS>; 4],
    offsets: [(isize, isize); POINTS],
    /// For each bin, what undoes the turn of a tone at its centre.
    unturns: Vec<Points>,
    taps: Vec<Points>,
    /// A row of channels a bin, with a row of zeros at each end.
    embeddings: Aligned,
    states: Aligned,
    scratch: Aligned,
}

impl LowEnd {
    pub fn new(weights: &mut Weights, model: &Model, geometry: &Geometry) -> Self {
        let offsets: [_; POINTS] = std::array::from_fn(|point| {
            point.checked_sub(1).map_or((0, 0), |n| model.neighbours[n])
        });
        let turn = TAU * geometry.hop as f32 / geometry.analysis.len() as f32;
        let unturn =
            |bin| offsets.map(|(later, _)| Complex32::cis(-turn * later as f32 * bin as f32));
        let shapes = [
            (INPUTS, CHANNELS),
            (3 * CHANNELS, 2 * CHANNELS),
            (2 * CHANNELS, CHANNELS),
            (CHANNELS, CHANNELS),
        ];
        Self {
            layers: shapes.map(|shape| weights.take(shape)),
            offsets,
            unturns: (0..model.filtered).map(unturn).collect(),
            taps: vec![[Complex32::ZERO; POINTS]; model.filtered],
            embeddings: Aligned::zeros((model.filtered + 2) * CHANNELS),
            states: Aligned::zeros(model.filtered * CHANNELS),
            scratch: Aligned::zeros(3 * CHANNELS),
        }
    }

    pub fn reset(&mut self) {
        self.states.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.states.copy_from_slice(&other.states);
    }

    /// Chooses the taps for the frame that is due, and adjusts its bins' `logits`.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        spectra: &Spectra,
        features: &Features,
        context: &[f32],
        logits: &mut [f32],
    ) {
        let [embed, gate, blend, output] = &self.layers;
        for (bin, &logit) in logits[..self.taps.len()].iter().enumerate() {
            let inputs = self.inputs(spectra, features, bin, logit);
            let embedding = &mut self.embeddings[(1 + bin) * CHANNELS..][..CHANNELS];
            embed.apply(simd, &inputs, embedding);
            embedding.iter_mut().zip(context).for_each(|(value, context)| *value += context);
            rectify(embedding);
        }
        let (pair, single) = self.scratch.split_at_mut(2 * CHANNELS);
        for (bin, state) in self.states.as_chunks_mut::<CHANNELS>().0.iter_mut().enumerate() {
            let around = &self.embeddings[bin * CHANNELS..][..3 * CHANNELS];
            gate.apply(simd, around, pair);
            for (i, state) in state.iter_mut().enumerate() {
                let candidate = tanh(pair[CHANNELS + i]);
                *state = candidate + sigmoid(pair[i]) * (*state - candidate);
            }
            pair[..CHANNELS].copy_from_slice(&around[CHANNELS..2 * CHANNELS]);
            pair[CHANNELS..].copy_from_slice(state);
            blend.apply(simd, pair, single);
            rectify(single);

            let outputs = &mut pair[..CHANNELS];
            output.apply(simd, single, outputs);
            logits[bin] += NUDGE_SCALE * outputs[0];
            outputs.iter_mut().for_each(|value| *value = tanh(TAP_SCALE * *value));
            for (tap, parts) in self.taps[bin].iter_mut().zip(outputs[1..].as_chunks::<2>().0) {
                *tap = Complex32::new(parts[0], parts[1]);
            }
        }
    }

    /// What the taps add to the drums in the low bins of one channel.
    pub fn filter(
        &self,
        spectra: &Spectra,
        channel: usize,
        gain: f32,
    ) -> [Complex32; MAX_FILTERED] {
        let mut sums = [Complex32::ZERO; MAX_FILTERED];
        for (bin, (sum, taps)) in sums.iter_mut().zip(&self.taps).enumerate() {
            let terms = taps.iter().zip(self.points(spectra, channel, bin));
            *sum = gain * terms.map(|(tap, point)| tap * point).sum::<Complex32>();
        }
        sums
    }

    #[inline(always)]
    fn points(&self, spectra: &Spectra, channel: usize, bin: usize) -> Points {
        let mut points = self.unturns[bin];
        for (point, &(later, above)) in points.iter_mut().zip(&self.offsets) {
            let spectrum = &spectra.around_due(later)[channel];
            *point *= spectrum.get(bin.wrapping_add_signed(above)).unwrap_or(&Complex32::ZERO);
        }
        points
    }

    /// Where the bin lies and how it looks, then each neighbour's level and coherence with it.
    /// Products are averaged over the channels, so no phase between those matters.
    #[inline(always)]
    fn inputs(
        &self,
        spectra: &Spectra,
        features: &Features,
        bin: usize,
        logit: f32,
    ) -> [f32; INPUTS] {
        let (level, channels) = (features.level(), spectra.channels());
        let floor = EMPTY_BIN * level * channels as f32;
        let (mut powers, mut products) = ([floor; POINTS], [Complex32::ZERO; POINTS]);
        for channel in 0..channels {
            let points = self.points(spectra, channel, bin);
            for (index, point) in points.iter().enumerate() {
                powers[index] += point.norm_sqr();
                products[index] += point * points[0].conj();
            }
        }
        // The scales bring each input to about unit variance.
        let (logs, place) = (powers.map(ln), bin as f32);
        let mut inputs = [0.0; INPUTS];
        let (own, others) = inputs.split_at_mut(6);
        own.copy_from_slice(&[
            2.0 * place / self.taps.len() as f32 - 1.0,
            4.0 / (2.0 + place),
            features.u[bin],
            features.v[bin],
            0.4 * logit,
            (logs[0] - ln(level * channels as f32)).min(6.0) / 3.0 + 2.0,
        ]);
        for (inputs, point) in others.as_chunks_mut().0.iter_mut().zip(1..POINTS) {
            let coherence = products[point] / (powers[point].sqrt() * powers[0].sqrt());
            *inputs =
                [0.5 * (logs[point] - logs[0]).clamp(-12.0, 12.0), coherence.re, coherence.im];
        }
        inputs
    }
}
