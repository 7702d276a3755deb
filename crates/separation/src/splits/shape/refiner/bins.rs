//! The network's inputs for each low bin. None depends on the level.

use pulp::Simd;
use trisect_dsp::lanes::{Lanes, Place, places};
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;

use super::envelopes::Envelopes;
use super::frame::{Frame, ratio};
use super::model::Model;
use crate::stft::{Magnitudes, Medians};

/// The features that each band also gets, as means over its bins. They come first.
pub(super) const POOLED: usize = 8;
/// The places of the two that wait for the predictors.
const HELD: usize = 7;
pub(super) const STEADY: usize = 8;
/// The features that every pass has.
const COMMON: usize = 15;
/// How far a bin usually lies under the running level, in nepers.
const USUAL_BIN: f32 = 4.0;

/// Real and imaginary parts.
type Phasors<S> = [Lanes<S>; 2];

/// What the bands have found out about the frame.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// Added to magnitudes, so that rounding errors in empty bins are not described.
    pub faint: f32,
    /// The running level, in nepers.
    pub level: f32,
    /// Whether the windows have been full of sound long enough to start the envelopes.
    pub has_past: bool,
}

pub(super) struct BinFeatures {
    model: &'static Model,
    /// A row of `bins` values for each feature.
    pub rows: Aligned,
    pub bins: usize,
    /// The logs of each bin's magnitude and of its median along frequency.
    levels: Aligned,
    lows: Aligned,
    envelopes: Envelopes,
    /// Each bin's phase advance over the later span, and its phase against the bin above.
    advances: Spectrum,
    slopes: Spectrum,
}

impl BinFeatures {
    /// For whole vectors of `bins`.
    pub fn new(model: &'static Model, bins: usize, hop_s: f32) -> Self {
        Self {
            model,
            rows: Aligned::zeros(bins * (COMMON + model.bins_ahead.len())),
            bins,
            levels: Aligned::zeros(bins),
            lows: Aligned::zeros(bins),
            envelopes: Envelopes::new(bins, hop_s),
            advances: Spectrum::zeros(bins),
            slopes: Spectrum::zeros(bins),
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.envelopes.copy_from(&other.envelopes);
    }

    #[inline(always)]
    pub fn row(&self, feature: usize) -> &[f32] {
        &self.rows[feature * self.bins..][..self.bins]
    }

    /// Reads the frame and its medians. `played` has each bin's power in the samples that it plays.
    #[inline(always)]
    pub fn describe<S: Simd>(&mut self, simd: S, frame: Frame, played: &[f32], scale: Scale) {
        self.describe_levels(simd, frame.medians, played, scale);
        self.describe_phases(simd, frame, scale.faint);
    }

    /// Each feature here is the bin's level over another.
    #[inline(always)]
    fn describe_levels<S: Simd>(
        &mut self,
        simd: S,
        medians: &Medians,
        played: &[f32],
        scale: Scale,
    ) {
        let Self { model, rows, bins, levels, lows, envelopes, .. } = self;
        let (bins, faint, rows) = (*bins, scale.faint, &mut rows[..]);
        let ([harmonic, percussive], now) = (medians.both(), medians.around_due(0));
        for at in places(simd, bins) {
            at.store(levels, (at.load(now) + faint).ln());
            at.store(lows, (at.load(percussive) + faint).ln());
        }
        envelopes.update(lows, levels, scale.has_past);
        let (last, earlier) = (medians.around_due(-1), medians.around_due(-model.earlier));
        for at in places(simd, bins) {
            let near = at.around(now);
            let others = [
                (0, (at.load(harmonic) + faint).ln()),
                (1, at.load(lows)),
                (2, at.load(&envelopes.floors)),
                (9, (at.load(last) + faint).ln()),
                (10, (at.load(earlier) + faint).ln()),
                (11, (at.load(played) + faint * faint).ln() * 0.5),
                (12, at.load(&envelopes.peaks)),
                (13, (near[0].max(near[1]).max(near[3].max(near[4])) + faint).ln()),
                (14, at.splat(scale.level - USUAL_BIN)),
            ];
            let level = at.load(levels);
            for (feature, other) in others {
                at.after(feature * bins).store(rows, ratio(level - other));
            }
        }
        for (row, &later) in rows[COMMON * bins..].chunks_exact_mut(bins).zip(model.bins_ahead) {
            let ahead = medians.around_due(later);
            for at in places(simd, bins) {
                at.store(row, ratio(at.load(levels) - (at.load(ahead) + faint).ln()));
            }
        }
    }

    /// A partial's phase advances alike from frame to frame, and alike in all its bins. The slope of
    /// the phase from bin to bin says where in the window a sound lies.
    #[inline(always)]
    fn describe_phases<S: Simd>(&mut self, simd: S, frame: Frame, faint: f32) {
        let Self { model, rows, bins, advances, slopes, .. } = self;
        let (bins, end, span) = (*bins, model.advance_end, model.advance_frames);
        let pairs = [(end, span, 0), (0, 0, 1), (end - span, span, 0)];
        let [advance, slope, earlier] = pairs.map(|pair| Pair::new(frame, pair, faint));
        for at in places(simd, bins) {
            for (pair, Spectrum { re, im }) in [(&advance, &mut *advances), (&slope, &mut *slopes)]
            {
                let found = pair.coherence(at);
                at.store(re, found[0]);
                at.store(im, found[1]);
            }
        }
        for at in places(simd, bins) {
            let advance = phasors(at, advances, 0);
            let around = mean(phasors(at, advances, -1), phasors(at, advances, 1));
            let [re, im] = mean(phasors(at, slopes, -1), phasors(at, slopes, 0));
            let values =
                [agreement(advance, earlier.coherence(at)), agreement(advance, around), re, im];
            for (feature, value) in (3..).zip(values) {
                at.after(feature * bins).store(rows, value);
            }
        }
    }

    /// Reads how unsteady each bin is, from 0 to 1 or more.
    #[inline(always)]
    pub fn describe_steadiness<S: Simd>(&mut self, simd: S, unsteadiness: &[f32]) {
        let row = &mut self.rows[STEADY * self.bins..];
        for at in places(simd, self.bins) {
            at.store(row, ratio((at.load(unsteadiness) + 1e-9).ln()));
        }
    }

    /// Reads how much of each bin the `held` notes of each channel explain.
    #[inline(always)]
    pub fn describe_held<S: Simd>(&mut self, simd: S, frame: Frame, held: &[Spectrum], faint: f32) {
        let (channels, magnitudes) = (frame.spectra.around_due(0), frame.medians.around_due(0));
        let row = &mut self.rows[HELD * self.bins..];
        for at in places(simd, self.bins.min(held[0].re.len())) {
            let mut sum = at.splat(0.0);
            for (spectrum, notes) in channels.iter().zip(held) {
                sum = sum + agreement(phasors(at, spectrum, 0), phasors(at, notes, 0));
            }
            let y = at.load(magnitudes) + faint;
            at.store(row, (sum / (y * y * channels.len() as f32)).clamp(-1.0, 2.0));
        }
    }

    /// The fine pass has no held notes. In their place it reads how the input has risen.
    #[inline(always)]
    pub fn describe_input<S: Simd>(&mut self, simd: S, input: &Magnitudes, faint: f32) {
        let (now, before) = (input.around_due(0), input.around_due(-self.model.earlier));
        let row = &mut self.rows[HELD * self.bins..];
        for at in places(simd, self.bins) {
            at.store(row, ratio((at.load(now) + faint).ln() - (at.load(before) + faint).ln()));
        }
    }
}

/// Two frames whose phases are compared: each channel's spectrum, and their magnitudes.
struct Pair<'a> {
    spectra: [&'a [Spectrum]; 2],
    magnitudes: [&'a [f32]; 2],
    above: isize,
    faint: f32,
}

impl<'a> Pair<'a> {
    /// Each bin of a `later` frame, and the bin `above` it so many frames `back`.
    #[inline(always)]
    fn new(frame: Frame<'a>, (later, back, above): (isize, isize, isize), faint: f32) -> Self {
        let frames = [later, later - back];
        Self {
            spectra: frames.map(|later| frame.spectra.around_due(later)),
            magnitudes: frames.map(|later| frame.medians.around_due(later)),
            above,
            faint,
        }
    }

    /// The phase of the first against the second. It is averaged over the channels, so no phase
    /// between those matters.
    #[inline(always)]
    fn coherence<S: Simd>(&self, at: Place<S>) -> Phasors<S> {
        let (mut re, mut im) = (at.splat(0.0), at.splat(0.0));
        for (own, other) in self.spectra[0].iter().zip(self.spectra[1]) {
            let ([a, b], [c, d]) = (phasors(at, own, 0), phasors(at, other, self.above));
            (re, im) = (re + a.mul_add(c, b * d), im + (b * c - a * d));
        }
        let own = at.load(self.magnitudes[0]) + self.faint;
        let other = at.beside(self.magnitudes[1], self.above) + self.faint;
        let unit = at.splat(1.0 / self.spectra[0].len() as f32) / (own * other);
        // Just after the channels are linked, the magnitudes are still those of one.
        [(re * unit).clamp(-1.0, 1.0), (im * unit).clamp(-1.0, 1.0)]
    }
}

#[inline(always)]
fn phasors<S: Simd>(at: Place<S>, spectrum: &Spectrum, above: isize) -> Phasors<S> {
    [at.beside(&spectrum.re, above), at.beside(&spectrum.im, above)]
}

#[inline(always)]
fn mean<S: Simd>([a, b]: Phasors<S>, [c, d]: Phasors<S>) -> Phasors<S> {
    [(a + c) * 0.5, (b + d) * 0.5]
}

/// The real part of one times the other's conjugate.
#[inline(always)]
fn agreement<S: Simd>([a, b]: Phasors<S>, [c, d]: Phasors<S>) -> Lanes<S> {
    a.mul_add(c, b * d)
}
