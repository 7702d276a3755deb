//! What the lead network hears of each bin under 4 kHz. None of it depends on the input's level.

use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::ln;

use super::model::{MAX_BINS, Model};
use crate::SoundVersion;
use crate::drums::Drums;

pub(crate) const VIEWS: usize = 8;
/// The views of a bin that are ln(Y/H) and ln(Y/P).
pub(super) const NOVELTY: usize = 1;
pub(super) const PROMINENCE: usize = 2;
/// A bin this far under the running level (70 dB) counts as empty.
const EMPTY_BIN: f32 = 1e-7;

/// Each lies within ±4. Bins above the end of the spectrum stay zero.
pub(crate) type Views = [[f32; MAX_BINS]; VIEWS];

#[inline(always)]
pub(crate) fn describe(model: &Model, version: SoundVersion, drums: &Drums, views: &mut Views) {
    let (features, frames) = (&drums.focus.features, &drums.medians);
    let spectra = drums.stft.spectra(0..drums.stft.channels());
    let count = model.bins().min(drums.stft.window_len() / 2 + 1);
    let [level, novelty, prominence, first, second, steadiness, glide, width] =
        views.each_mut().map(|view| &mut view[..count]);
    let unit = 1.0 / features.loudness.bin_level();
    let power = |magnitude: &f32| magnitude * magnitude * unit + EMPTY_BIN;

    novelty.copy_from_slice(&features.u[..count]);
    prominence.copy_from_slice(&features.v[..count]);
    for (level, y) in level.iter_mut().zip(frames.around_due(0)) {
        *level = (0.35 * ln(power(y)) + 2.8).min(4.0);
    }
    for (changes, later) in [first, second].into_iter().zip(model.compared) {
        for ((change, y), other) in
            changes.iter_mut().zip(frames.around_due(0)).zip(frames.around_due(later))
        {
            *change = (0.5 * ln(power(y) / power(other))).clamp(-4.0, 4.0);
        }
    }

    // A held note's phase advances equally in each step. A voice's frequency is never still. The
    // network learned from the sum of two channels, so any other count is scaled to that.
    let channels = if version < SoundVersion::V3 { 2 } else { spectra.newest().len() };
    let turn_unit = unit * (2.0 / channels as f32);
    let mut turns = [[[0.0; MAX_BINS]; 2]; 2];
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
    for ((steadiness, glide), bin) in bends.zip(0..MAX_BINS) {
        let before = Complex32::new(turns[0][0][bin], turns[0][1][bin]);
        let after = Complex32::new(turns[1][0][bin], turns[1][1][bin]);
        let bend = after * before.conj();
        let bend = bend * (1.0 / (bend.norm_sqr() + EMPTY_BIN.powi(4)).sqrt());
        (*steadiness, *glide) = (bend.re, bend.im);
    }

    // A singer is in the middle, where the channels are alike.
    let due = spectra.around_due(0);
    for ((width, left), right) in
        width.iter_mut().zip(due[0].iter()).zip(due[1.min(due.len() - 1)].iter())
    {
        let both = (left.norm_sqr() + right.norm_sqr()) * unit + EMPTY_BIN;
        *width = 2.0 * ((left - right).norm_sqr() * unit / both).sqrt();
    }
}
