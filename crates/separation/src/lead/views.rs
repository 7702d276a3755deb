//! What the lead network hears of each bin under 4 kHz. None of it depends on the input's level.

use realfft::num_complex::Complex32;
use trisect_dsp::fast_math::ln;
use trisect_dsp::stft::Spectra;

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
pub(crate) fn look(
    model: &Model,
    version: SoundVersion,
    spectra: &Spectra,
    drums: &Drums,
    views: &mut Views,
) {
    let (features, frames) = (&drums.focus.features, &drums.medians.along_time);
    let count = model.bins().min(spectra.newest()[0].len());
    let [level, novelty, prominence, first, second, steadiness, glide, width] =
        views.each_mut().map(|view| &mut view[..count]);
    let unit = 1.0 / features.loudness.bin_level();
    let power = |magnitude: &f32| magnitude * magnitude * unit + EMPTY_BIN;

    novelty.copy_from_slice(&features.u[..count]);
    prominence.copy_from_slice(&features.v[..count]);
    for (level, y) in level.iter_mut().zip(frames.centre()) {
        *level = (0.35 * ln(power(y)) + 2.8).min(4.0);
    }
    for (changes, later) in [first, second].into_iter().zip(model.compared) {
        for ((change, y), other) in
            changes.iter_mut().zip(frames.centre()).zip(frames.around(later))
        {
            *change = (0.5 * ln(power(y) / power(other))).clamp(-4.0, 4.0);
        }
    }

    // A held note turns by the same angle in each step. A voice's frequency is never still.
    // The network learned from the sum of two channels, so any other count is scaled to that.
    let channels = if version < SoundVersion::V3 { 2 } else { spectra.newest().len() };
    let turn_unit = unit * (2.0 / channels as f32);
    let mut turns = [[Complex32::ZERO; MAX_BINS]; 2];
    for (turns, pair) in turns.iter_mut().zip(model.turning.windows(2)) {
        for (old, new) in spectra.around_due(pair[0]).iter().zip(spectra.around_due(pair[1])) {
            for ((turn, old), new) in turns[..count].iter_mut().zip(old).zip(new) {
                *turn += new * old.conj() * turn_unit;
            }
        }
    }
    let bends = steadiness.iter_mut().zip(glide);
    for ((steadiness, glide), (before, after)) in bends.zip(turns[0].iter().zip(&turns[1])) {
        let bend = after * before.conj();
        let bend = bend * (1.0 / (bend.norm_sqr() + EMPTY_BIN.powi(4)).sqrt());
        (*steadiness, *glide) = (bend.re, bend.im);
    }

    // A singer is in the middle, where the channels are alike.
    let due = spectra.around_due(0);
    for ((width, left), right) in width.iter_mut().zip(&due[0]).zip(&due[1.min(due.len() - 1)]) {
        let both = (left.norm_sqr() + right.norm_sqr()) * unit + EMPTY_BIN;
        *width = 2.0 * ((left - right).norm_sqr() * unit / both).sqrt();
    }
}
