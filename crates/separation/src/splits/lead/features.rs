//! The lead network's inputs, or *views*, for each column. None of them depends on the input's level.

use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::ln;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Spectra;

use super::centre::{Canceller, mid_and_side};
use super::model::{MAX_COLUMNS, Model};
use crate::splits::drums::Features;
use crate::stft::Medians;

pub(crate) const VIEWS: usize = 9;
pub(super) const NOVELTY: usize = 1;
pub(super) const PROMINENCE: usize = 2;
pub(super) const WIDENESS: usize = 7;
/// The share of the mid that is centre.
pub(super) const CENTRE: usize = 8;
/// A bin this far under the running level (70 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-7;
/// Every pooled column is a multiple of this many bins.
const POOL: usize = 8;

/// Each lies within ±4. Bins above the end of the spectrum stay zero.
pub(crate) type Views = [[f32; MAX_COLUMNS]; VIEWS];

/// What the views are made from.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub spectra: &'a Spectra<'a>,
    pub medians: &'a Medians,
    pub features: &'a Features,
}

impl Frame<'_> {
    #[inline(always)]
    pub fn describe(self, model: &Model, canceller: &Canceller, views: &mut Views) {
        describe_bins(model, self, views);
        describe_centre(self, canceller, &mut views[CENTRE][..model.fine_bins()]);
        describe_pools(model, self, views);
    }
}

#[inline(always)]
fn describe_centre(frame: Frame, canceller: &Canceller, view: &mut [f32]) {
    let [left, right] = frame.spectra.around_due(0) else { return };
    let unit = 1.0 / frame.features.loudness.bin_level();
    let power = |bin: Complex32| bin.norm_sqr() * unit + EMPTY_BIN;
    let bins = left.iter().zip(right.iter()).zip(canceller.leaks.iter());
    for (share, ((left, right), leak)) in view.iter_mut().zip(bins) {
        let [mid, side] = mid_and_side(left, right);
        *share = change_view(power(mid - leak * side), power(mid));
    }
}

/// From a power against the running level.
#[inline(always)]
fn level_view(power: f32) -> f32 {
    (0.35 * ln(power) + 2.8).min(4.0)
}

#[inline(always)]
fn change_view(power: f32, other: f32) -> f32 {
    (0.5 * ln(power / other)).clamp(-4.0, 4.0)
}

/// The two channels whose difference is the side. A mono sound has none.
#[inline(always)]
fn left_and_right(channels: &[Spectrum]) -> [&Spectrum; 2] {
    [&channels[0], &channels[1.min(channels.len() - 1)]]
}

#[inline(always)]
fn describe_bins(model: &Model, frame: Frame, views: &mut Views) {
    let Frame { spectra, medians: frames, features } = frame;
    let count = model.fine_bins().min(spectra.bins());
    let [level, novelty, prominence, first, second, steadiness, glide, width, _] =
        views.each_mut().map(|view| &mut view[..count]);
    let unit = 1.0 / features.loudness.bin_level();
    let power = |magnitude: &f32| magnitude * magnitude * unit + EMPTY_BIN;

    novelty.copy_from_slice(&features.u[..count]);
    prominence.copy_from_slice(&features.v[..count]);
    for (level, y) in level.iter_mut().zip(frames.around_due(0)) {
        *level = level_view(power(y));
    }
    for (changes, later) in [first, second].into_iter().zip(model.compared) {
        for ((change, y), other) in
            changes.iter_mut().zip(frames.around_due(0)).zip(frames.around_due(later))
        {
            *change = change_view(power(y), power(other));
        }
    }

    // A held note's phase advances equally in each step. A voice's frequency is never still. The
    // network learned from the sum of two channels, so any other count is scaled to that.
    let turn_unit = unit * (2.0 / spectra.channels() as f32);
    let mut turns = [[[0.0; MAX_COLUMNS]; 2]; 2];
    for ([res, ims], pair) in turns.iter_mut().zip(model.turning.windows(2)) {
        for (old, new) in spectra.around_due(pair[0]).iter().zip(spectra.around_due(pair[1])) {
            for ((re, im), (old, new)) in
                res[..count].iter_mut().zip(&mut *ims).zip(old.iter().zip(new.iter()))
            {
                let turn = new * old.conj() * turn_unit;
                (*re, *im) = (*re + turn.re, *im + turn.im);
            }
        }
    }
    let bends = steadiness.iter_mut().zip(glide);
    for ((steadiness, glide), bin) in bends.zip(0..MAX_COLUMNS) {
        let before = Complex32::new(turns[0][0][bin], turns[0][1][bin]);
        let after = Complex32::new(turns[1][0][bin], turns[1][1][bin]);
        let bend = after * before.conj();
        let bend = bend * (1.0 / (bend.norm_sqr() + EMPTY_BIN.powi(4)).sqrt());
        (*steadiness, *glide) = (bend.re, bend.im);
    }

    // A singer is in the middle, where the channels are alike.
    let [left, right] = left_and_right(spectra.around_due(0));
    for ((width, left), right) in width.iter_mut().zip(left.iter()).zip(right.iter()) {
        let both = (left.norm_sqr() + right.norm_sqr()) * unit + EMPTY_BIN;
        *width = 2.0 * ((left - right).norm_sqr() * unit / both).sqrt();
    }
}

/// The same views of the pooled columns, but for the three that need phase, which stay zero.
#[inline(always)]
fn describe_pools(model: &Model, frame: Frame, views: &mut Views) {
    let Frame { spectra, medians: frames, features } = frame;
    let [left, right] = left_and_right(spectra.around_due(0));
    let magnitudes = [0, model.compared[0], model.compared[1]].map(|at| frames.around_due(at));
    let scale = features.loudness.bin_level().sqrt().recip();
    // Each view's place first holds the sum that it is made from.
    let [level, novelty, prominence, first, second, _, _, width, _] = views.each_mut();
    for (column, bins) in model.pooled(frames.width() / POOL * POOL) {
        let mut sums = [[0.0; POOL]; 6];
        for start in bins.step_by(POOL) {
            let read = |row: &[f32]| row[start..].as_chunks::<POOL>().0[0];
            let ([now, one, other], u, v) =
                (magnitudes.map(read), read(&features.u), read(&features.v));
            let [a, b, c, d] = [&left.re, &right.re, &left.im, &right.im].map(|row| read(row));
            for i in 0..POOL {
                let power = |value: f32| (value * scale).powi(2);
                let (own, side) = (power(now[i]), power(a[i] - b[i]) + power(c[i] - d[i]));
                let terms = [own, own * u[i], own * v[i], power(one[i]), power(other[i]), side];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| sum[i] += term);
            }
        }
        let rows = [&mut *level, novelty, prominence, first, second, width];
        rows.into_iter().zip(sums).for_each(|(row, sum)| row[column] = sum.iter().sum());
    }
    for column in model.fine_bins()..model.columns().min(MAX_COLUMNS) {
        let power = level[column] + EMPTY_BIN;
        level[column] = level_view(power);
        novelty[column] /= power;
        prominence[column] /= power;
        first[column] = change_view(power, first[column] + EMPTY_BIN);
        second[column] = change_view(power, second[column] + EMPTY_BIN);
        width[column] = (2.0 * width[column] / power).min(8.0).sqrt();
    }
}
