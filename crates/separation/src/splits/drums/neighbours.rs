//! Each low bin with its neighbours in time and frequency: what the low-end network reads, and what
//! its taps filter.

use std::f32::consts::TAU;

use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::ln;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::{Framing, Spectra};

use super::features::Features;
use super::model::{Model, NEIGHBOURS};

/// A bin and then its neighbours.
pub(super) const POINTS: usize = 1 + NEIGHBOURS;
pub(super) const INPUTS: usize = 6 + 3 * NEIGHBOURS;
/// The input that is left for the band network's logit.
pub(super) const LOGIT: usize = 4;
/// A bin this far under the running level (60 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-6;
/// Bins are worked on in runs of this many, which the compiler turns into whole vectors.
pub(super) const RUN: usize = 16;

/// A complex value for each bin of a run: the real parts, and the imaginary parts.
type Run = [[f32; RUN]; 2];
/// One for each point.
pub(super) type Points = [Run; POINTS];
pub(super) const SILENCE: Points = [[[0.0; RUN]; 2]; POINTS];

pub(crate) struct Neighbours {
    offsets: [(isize, isize); POINTS],
    /// For each run, the phasors that undo the phase advance of a tone at a bin's centre.
    derotations: Vec<Points>,
    /// For each channel and run, the points of the due frame with that phase advance undone. Beyond
    /// the last bin they are zero.
    points: Vec<Vec<Points>>,
    /// A row for each bin. The first two inputs say where it lies.
    pub inputs: Vec<[f32; INPUTS]>,
}

impl Neighbours {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let model = Model::of(framing);
        let offsets: [_; POINTS] = std::array::from_fn(|point| {
            point.checked_sub(1).map_or((0, 0), |n| model.neighbours[n])
        });
        // At the lowest sample rates the spectrum ends before the cells do.
        let count = model.filtered.min(framing.bins());
        let mut derotations = vec![SILENCE; count.div_ceil(RUN)];
        let points = vec![derotations.clone(); channels];
        let turn = TAU * framing.hop as f32 / framing.analysis.len() as f32;
        let mut inputs = vec![[0.0; INPUTS]; count];
        for (bin, row) in inputs.iter_mut().enumerate() {
            let place = bin as f32;
            (row[0], row[1]) = (2.0 * place / model.bass_bins as f32 - 1.0, 4.0 / (2.0 + place));
            for ([re, im], (later, _)) in derotations[bin / RUN].iter_mut().zip(offsets) {
                Complex32 { re: re[bin % RUN], im: im[bin % RUN] } =
                    Complex32::cis(-turn * later as f32 * place);
            }
        }
        Self { offsets, derotations, points, inputs }
    }

    /// Takes the frame that is due.
    #[inline(always)]
    pub fn update(&mut self, spectra: &Spectra, features: &Features) {
        self.gather(spectra);
        self.describe(spectra.channels(), features);
    }

    /// Adds `gain` times the points of a channel, each weighted by its tap.
    #[inline(always)]
    pub fn add_filtered(&self, taps: &[Points], channel: usize, gain: f32, sum: &mut Spectrum) {
        let runs = sum.re.as_chunks_mut::<RUN>().0.iter_mut().zip(sum.im.as_chunks_mut::<RUN>().0);
        for ((re, im), (taps, points)) in runs.zip(taps.iter().zip(&self.points[channel])) {
            for (tap, point) in taps.iter().zip(points) {
                let terms = product(tap, point);
                for bin in 0..RUN {
                    (re[bin], im[bin]) =
                        (re[bin] + gain * terms[0][bin], im[bin] + gain * terms[1][bin]);
                }
            }
        }
    }

    /// Finds the points around each bin. Those beyond the spectrum's ends are zero.
    #[inline(always)]
    fn gather(&mut self, spectra: &Spectra) {
        for (channel, runs) in self.points[..spectra.channels()].iter_mut().enumerate() {
            for (point, (later, above)) in self.offsets.into_iter().enumerate() {
                let Spectrum { re, im } = &spectra.around_due(later)[channel];
                for (run, (points, derotations)) in
                    runs.iter_mut().zip(&self.derotations).enumerate()
                {
                    let values = [run_at(re, run, above), run_at(im, run, above)];
                    points[point] = product(&derotations[point], &values);
                }
            }
        }
    }

    /// Writes the inputs: how each bin looks, then each neighbour's level and coherence with it.
    /// Products are averaged over the channels, so no phase between those matters. The scales bring
    /// each input to about unit variance.
    #[inline(always)]
    fn describe(&mut self, channels: usize, features: &Features) {
        let level = features.loudness.bin_level() * channels as f32;
        for (run, rows) in self.inputs.chunks_mut(RUN).enumerate() {
            let (mut own, mut columns) = ([0.0; RUN], [[0.0; RUN]; 3]);
            for point in 0..POINTS {
                let (mut powers, [mut re, mut im]) = ([EMPTY_BIN * level; RUN], [[0.0; RUN]; 2]);
                for runs in &self.points[..channels] {
                    let ([a, b], [c, d]) = (runs[run][point], runs[run][0]);
                    for bin in 0..RUN {
                        powers[bin] += a[bin] * a[bin] + b[bin] * b[bin];
                        re[bin] += a[bin] * c[bin] + b[bin] * d[bin];
                        im[bin] += b[bin] * c[bin] - a[bin] * d[bin];
                    }
                }
                if point == 0 {
                    for bin in 0..RUN {
                        own[bin] = powers[bin].sqrt();
                        columns[0][bin] = ln(powers[bin] / level).min(6.0) / 3.0 + 2.0;
                    }
                    for ((row, level), bin) in rows.iter_mut().zip(columns[0]).zip(run * RUN..) {
                        row[2..6].copy_from_slice(&[features.u[bin], features.v[bin], 0.0, level]);
                    }
                    continue;
                }
                for bin in 0..RUN {
                    let other = powers[bin].sqrt();
                    let unit = 1.0 / (own[bin] * other);
                    columns[0][bin] = ln(other / own[bin]).clamp(-6.0, 6.0);
                    (columns[1][bin], columns[2][bin]) = (re[bin] * unit, im[bin] * unit);
                }
                for (row, bin) in rows.iter_mut().zip(0..RUN) {
                    row[3 + 3 * point..][..3].copy_from_slice(&[
                        columns[0][bin],
                        columns[1][bin],
                        columns[2][bin],
                    ]);
                }
            }
        }
    }
}

/// The values that lie `above` those of a run.
#[inline(always)]
fn run_at(values: &[f32], run: usize, above: isize) -> [f32; RUN] {
    let first = (run * RUN).wrapping_add_signed(above);
    match values.get(first..).and_then(<[f32]>::first_chunk) {
        Some(&whole) => whole,
        None => {
            std::array::from_fn(|bin| values.get(first.wrapping_add(bin)).copied().unwrap_or(0.0))
        }
    }
}

#[inline(always)]
fn product([a, b]: &Run, [c, d]: &Run) -> Run {
    let [mut re, mut im] = [[0.0; RUN]; 2];
    for bin in 0..RUN {
        (re[bin], im[bin]) = (a[bin] * c[bin] - b[bin] * d[bin], a[bin] * d[bin] + b[bin] * c[bin]);
    }
    [re, im]
}
