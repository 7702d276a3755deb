//! The network that hears phase. One small recurrent cell runs on each low bin.
//!
//! A kick and a bass note share bins, so no mask can part them. But a held note turns steadily from
//! frame to frame, and a complex filter over a bin's neighbours can subtract it. The cell chooses
//! that filter's taps, which is known as deep filtering.

use std::f32::consts::TAU;

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::dense::Weights;
use trisect_dsp::fast_math::{ln, tanh};
use trisect_dsp::stft::Spectra;

use super::features::Features;
use super::model::{Family, MAX_FILTERED, Model, NEIGHBOURS};
use crate::geometry::Geometry;
use crate::network::Cells;

/// A bin and then its neighbours.
const POINTS: usize = 1 + NEIGHBOURS;
const INPUTS: usize = 6 + 3 * NEIGHBOURS;
/// A bin this far under the running level (60 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-6;
/// The outputs are of about unit size, and these bring them to their own.
const NUDGE_SCALE: f32 = 3.0;
const TAP_SCALE: f32 = 0.3;

/// A value for each filtered bin. Loops along these vectorise.
type Reals = [f32; MAX_FILTERED];
type Complexes = [Complex32; MAX_FILTERED];

pub(super) struct LowEnd {
    cells: Cells,
    count: usize,
    offsets: [(isize, isize); POINTS],
    /// For each point, what undoes the turn of a tone at a bin's centre.
    unturns: Box<[Complexes; POINTS]>,
    taps: Box<[Complexes; POINTS]>,
    /// A row for each bin. The first two inputs say where it lies.
    inputs: Vec<[f32; INPUTS]>,
}

impl LowEnd {
    pub fn new(weights: &mut Weights, family: &Family, model: &Model, geometry: &Geometry) -> Self {
        let offsets: [_; POINTS] = std::array::from_fn(|point| {
            point.checked_sub(1).map_or((0, 0), |n| family.neighbours[n])
        });
        let turn = TAU * geometry.hop as f32 / geometry.analysis.len() as f32;
        let unturns = offsets.map(|(later, _)| {
            std::array::from_fn(|bin| Complex32::cis(-turn * later as f32 * bin as f32))
        });
        // At the lowest sample rates the spectrum ends before the cells do.
        let count = model.filtered.min(geometry.bins());
        let mut inputs = vec![[0.0; INPUTS]; count];
        for (row, bin) in inputs.iter_mut().zip(0u8..) {
            let place = f32::from(bin);
            (row[0], row[1]) = (2.0 * place / family.bass_bins as f32 - 1.0, 4.0 / (2.0 + place));
        }
        Self {
            cells: Cells::new(weights, count, INPUTS),
            count,
            offsets,
            unturns: Box::new(unturns),
            taps: Box::new([[Complex32::ZERO; MAX_FILTERED]; POINTS]),
            inputs,
        }
    }

    pub fn reset(&mut self) {
        self.cells.reset();
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.cells.copy_from(&other.cells);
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
        self.listen(spectra, features, logits);
        self.cells.step(simd, self.inputs.as_flattened(), context);
        for (bin, logit) in logits[..self.count].iter_mut().enumerate() {
            let mut bounded = self.cells.outputs()[bin];
            *logit += NUDGE_SCALE * bounded[0];
            bounded.iter_mut().for_each(|value| *value = tanh(TAP_SCALE * *value));
            for (taps, &[re, im]) in self.taps.iter_mut().zip(bounded[1..].as_chunks().0) {
                taps[bin] = Complex32::new(re, im);
            }
        }
    }

    /// What the taps add to the drums in the low bins of one channel.
    #[inline(always)]
    pub fn filter(&self, spectra: &Spectra, channel: usize, gain: f32) -> Complexes {
        let mut sums = [Complex32::ZERO; MAX_FILTERED];
        for (point, taps) in self.taps.iter().enumerate() {
            let values = self.point(spectra, channel, point);
            for ((sum, tap), value) in sums[..self.count].iter_mut().zip(taps).zip(&values) {
                *sum += gain * tap * value;
            }
        }
        sums
    }

    /// One of the points around each bin.
    #[inline(always)]
    fn point(&self, spectra: &Spectra, channel: usize, point: usize) -> Complexes {
        let (later, above) = self.offsets[point];
        let spectrum = &spectra.around_due(later)[channel][above.max(0).unsigned_abs()..];
        let mut values = [Complex32::ZERO; MAX_FILTERED];
        let span = above.min(0).unsigned_abs()..self.count;
        let factors = self.unturns[point][span.clone()].iter().zip(spectrum);
        for (value, (unturn, bin)) in values[span].iter_mut().zip(factors) {
            *value = unturn * bin;
        }
        values
    }

    /// How each bin looks, then each neighbour's level and coherence with it. Products are
    /// averaged over the channels, so no phase between those matters. The scales bring each input
    /// to about unit variance.
    #[inline(always)]
    fn listen(&mut self, spectra: &Spectra, features: &Features, logits: &[f32]) {
        let level = features.loudness.bin_level() * spectra.channels() as f32;
        let count = self.count.next_multiple_of(8).min(MAX_FILTERED);
        let mut powers = [[EMPTY_BIN * level; MAX_FILTERED]; POINTS];
        let mut products = [[Complex32::ZERO; MAX_FILTERED]; POINTS];
        for channel in 0..spectra.channels() {
            let own = self.point(spectra, channel, 0);
            for point in 0..POINTS {
                let values = self.point(spectra, channel, point);
                for bin in 0..count {
                    powers[point][bin] += values[bin].norm_sqr();
                    products[point][bin] += values[bin] * own[bin].conj();
                }
            }
        }
        let mut columns: [Reals; 3] = [[0.0; MAX_FILTERED]; 3];
        for (column, power) in columns[0].iter_mut().zip(&powers[0][..count]) {
            *column = ln(power / level).min(6.0) / 3.0 + 2.0;
        }
        for (bin, row) in self.inputs.iter_mut().enumerate() {
            let own = [features.u[bin], features.v[bin], 0.4 * logits[bin], columns[0][bin]];
            row[2..6].copy_from_slice(&own);
        }
        for point in 1..POINTS {
            for bin in 0..count {
                let (own, other) = (powers[0][bin].sqrt(), powers[point][bin].sqrt());
                let coherence = products[point][bin] * (1.0 / (own * other));
                columns[0][bin] = ln(other / own).clamp(-6.0, 6.0);
                (columns[1][bin], columns[2][bin]) = (coherence.re, coherence.im);
            }
            for (bin, row) in self.inputs.iter_mut().enumerate() {
                row[3 + 3 * point..][..3].copy_from_slice(&[0, 1, 2].map(|n| columns[n][bin]));
            }
        }
    }
}
