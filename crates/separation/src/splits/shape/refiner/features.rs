//! The network's inputs for each band, and those of the bins with them.

use pulp::Simd;
use trisect_dsp::bands::Bands;
use trisect_dsp::fast_math::{larger, ln, smaller};
use trisect_dsp::history::History;
use trisect_dsp::lanes::{Lanes, Place, places};
use trisect_dsp::simd::Aligned;
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::stft::Framing;

use super::bins::{BinFeatures, POOLED, Scale};
use super::envelopes::Envelopes;
use super::frame::{Frame, ratio};
use super::model::{BANDS, Model, Row};
use super::played::Taps;
use crate::splits::shape::sustain::Sustain;
use crate::stft::MAGNITUDE_FLOOR;

/// The rows that show a new sound at once. They come first.
pub(super) const PROMPT: usize = 4;
/// The place of the band's steadiness, and the rows up to the bins' means.
pub(super) const STEADY: usize = 8;
const OWN: usize = 9;
/// The frames before the due one whose energies are kept.
const PAST: usize = 8;
/// What lies this far under the frame's energy (90 dB) counts as empty.
const EMPTY: f32 = 1e-9;
/// In the fine pass, so does what lies this far under the input around the frame (70 dB). The coarse
/// pass spreads its rounding errors over a long window, and just before a hit they are all there is.
const EMPTY_REMAINDER: f32 = 1e-7;
/// The running level follows the peaks. It falls at this pace (17 dB a second), and is never more
/// than 50 dB over the frame, so neither a loud passage nor one bad sample holds it up.
const LEVEL_FALL_PER_S: f32 = 2.0;
const MOST_OVER_FRAME: f32 = 5.75;
/// How far a band usually lies under that level, in nepers.
const USUAL_BAND: f32 = 2.5;
/// The time that the longest window takes to fill.
const FILLING_S: f32 = 0.12;

pub(super) struct Features {
    model: &'static Model,
    pub bands: Bands<BANDS>,
    pub bins: BinFeatures,
    /// Each feature of the bands.
    pub rows: Vec<Row>,
    lookahead: usize,
    hop_s: f32,
    /// The bands' energies in the pass's own frames, and in the input's.
    energies: History<[Row; 2]>,
    /// The silent frames still to come before it holds no sound.
    frames_until_clear: usize,
    /// The time since a silent frame was due, up to [`FILLING_S`].
    sounding_s: f32,
    scale: Scale,
    envelopes: Envelopes,
    /// The bands' energies in the samples that the last frame played.
    last_played: Row,
    /// The bins in each band, and at least one.
    widths: Row,
    taps: Taps,
    scratch: [Aligned; 2],
}

impl Features {
    pub fn new(model: &'static Model, framing: &Framing, width: usize) -> Self {
        let (bands, mut ones) = (Bands::new(framing), Aligned::zeros(width));
        ones.fill(1.0);
        let inputs = model.input_around.len();
        Self {
            model,
            bins: BinFeatures::new(model, model.low_bins.min(width), framing.hop_s()),
            rows: vec![
                [0.0; BANDS];
                OWN + POOLED + model.bands_ahead.len() + inputs + inputs.min(1)
            ],
            lookahead: framing.lookahead,
            hop_s: framing.hop_s(),
            energies: History::new(PAST + 1 + framing.lookahead, [[0.0; BANDS]; 2]),
            frames_until_clear: 0,
            sounding_s: 0.0,
            scale: Scale { faint: MAGNITUDE_FLOOR, level: f32::MIN, has_past: false },
            envelopes: Envelopes::new(BANDS, framing.hop_s()),
            last_played: [0.0; BANDS],
            widths: bands.pool(pulp::Scalar, &ones).map(|bins| bins.max(1.0)),
            bands,
            taps: Taps::new(model.played_at),
            scratch: [ones.clone(), ones],
        }
    }

    pub fn reset(&mut self) {
        self.frames_until_clear = 0;
    }

    /// Whether there has been no sound in the frames that it keeps.
    #[inline(always)]
    pub fn is_fresh(&self) -> bool {
        self.frames_until_clear == 0
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.energies.copy_from(&other.energies, |ours, theirs| *ours = *theirs);
        self.envelopes.copy_from(&other.envelopes);
        self.bins.copy_from(&other.bins);
        (self.frames_until_clear, self.sounding_s) = (other.frames_until_clear, other.sounding_s);
        (self.scale, self.last_played) = (other.scale, other.last_played);
    }

    /// Reads the frame and its medians, before any correction of those.
    #[inline(always)]
    pub fn describe<S: Simd>(&mut self, simd: S, frame: Frame) {
        if self.lookahead > 0 {
            frame.spectra.around_due(0).iter().for_each(Spectrum::prefetch);
        }
        self.take_newest(simd, frame);
        let total: f32 = self.energies.get(self.lookahead)[0].iter().sum();
        let loudest = if frame.input.is_some() { self.loudest_input() } else { 0.0 };
        let empty = EMPTY * total + EMPTY_REMAINDER * loudest + MAGNITUDE_FLOOR * MAGNITUDE_FLOOR;
        let now = 0.5 * ln(total + empty);
        let fallen = self.scale.level - LEVEL_FALL_PER_S * self.hop_s;
        self.sounding_s =
            if total > 0.0 { FILLING_S.min(self.sounding_s + self.hop_s) } else { 0.0 };
        self.scale = Scale {
            faint: empty.sqrt(),
            level: fallen.clamp(now, now + MOST_OVER_FRAME),
            has_past: self.sounding_s == FILLING_S,
        };

        let powers = &mut self.scratch[0];
        self.taps.write_powers(simd, frame.spectra.around_due(0), powers);
        self.bins.describe(simd, frame, powers, self.scale);
        let played = self.bands.pool(simd, powers);
        self.describe_bands(simd, frame, played, empty);
    }

    /// The input's peak energy around the due frame.
    #[inline(always)]
    fn loudest_input(&self) -> f32 {
        let mut peaks = [0.0; BANDS];
        for age in 0..=PAST + self.lookahead {
            let bands = peaks.iter_mut().zip(&self.energies.get(age)[1]);
            bands.for_each(|(peak, &energy)| *peak = larger(*peak, energy));
        }
        peaks.iter().sum()
    }

    /// Nearly every feature here is the band's level over another.
    #[inline(always)]
    fn describe_bands<S: Simd>(&mut self, simd: S, frame: Frame, played: Row, empty: f32) {
        let Self { model, rows, envelopes, energies, lookahead, scale, .. } = self;
        let energy = |later: isize| energies.get(lookahead.wrapping_add_signed(-later));
        let last_played = std::mem::replace(&mut self.last_played, played);
        let (sums, mut levels) = (self.bands.pool(simd, frame.medians.around_due(0)), [0.0; BANDS]);
        for at in places(simd, BANDS) {
            at.store(&mut levels, level(at, &energy(0)[0], empty));
        }
        envelopes.update(&levels, &levels, scale.has_past);
        for at in places(simd, BANDS) {
            let (own, played) = (at.load(&levels), level(at, &played, empty));
            // The energy that the band would have if its bins were all alike.
            let flat = at.load(&sums) * at.load(&sums) / at.load(&self.widths);
            let ratios = [
                own - (scale.level - USUAL_BAND),
                own - level(at, &energy(-1)[0], empty),
                own - played,
                played - level(at, &last_played, empty),
                own - level(at, &energy(-model.earlier)[0], empty),
                own - at.load(&envelopes.floors),
                own - at.load(&envelopes.peaks),
                own - (flat + empty).ln() * 0.5,
            ];
            for (row, value) in rows.iter_mut().zip(ratios) {
                at.store(row, ratio(value));
            }
            let (ahead, inputs) = rows[OWN + POOLED..].split_at_mut(model.bands_ahead.len());
            for (row, &later) in ahead.iter_mut().zip(model.bands_ahead) {
                at.store(row, ratio(own - level(at, &energy(later)[0], empty)));
            }
            if let Some((row, around)) = inputs.split_first_mut() {
                let input = level(at, &energy(0)[1], empty);
                at.store(row, ratio(own - input));
                for (row, &later) in around.iter_mut().zip(model.input_around) {
                    at.store(row, ratio(input - level(at, &energy(later)[1], empty)));
                }
            }
        }
    }

    /// Reads what is known of the held notes. In the fine pass, those are what the coarse one took.
    #[inline(always)]
    pub fn describe_notes<S: Simd>(&mut self, simd: S, frame: Frame, sustain: Option<&Sustain>) {
        let ([unsteadiness, weighted], faint) = (&mut self.scratch, self.scale.faint);
        let (magnitudes, empty, bins) =
            (frame.medians.around_due(0), faint * faint, self.bins.bins);
        if let Some(input) = frame.input {
            self.bins.describe_input(simd, input, faint);
            for (share, (y, whole)) in
                unsteadiness.iter_mut().zip(magnitudes.iter().zip(input.around_due(0)))
            {
                *share = (y + faint) / (whole + faint);
            }
        }
        let unsteadiness = sustain.map_or(&**unsteadiness, Sustain::unsteadiness);
        self.bins.describe_steadiness(simd, unsteadiness);
        if let Some(sustain) = sustain {
            self.bins.describe_held(simd, frame, sustain.held(), faint);
        }

        // Each band's means are weighted by power.
        for (weighted, (y, own)) in weighted.iter_mut().zip(magnitudes.iter().zip(unsteadiness)) {
            *weighted = y * y * smaller(*own, 1.0);
        }
        let mut sums = [self.bands.pool(simd, weighted); 1 + POOLED];
        for (feature, sums) in sums[1..].iter_mut().enumerate() {
            let values = magnitudes.iter().zip(self.bins.row(feature));
            weighted
                .iter_mut()
                .zip(values)
                .for_each(|(weighted, (y, own))| *weighted = y * y * own);
            *sums = self.bands.pool(simd, &weighted[..bins]);
        }
        for at in places(simd, BANDS) {
            let unit = at.splat(1.0) / (at.load(&self.energies.get(self.lookahead)[0]) + empty);
            at.store(&mut self.rows[STEADY], ratio(((at.load(&sums[0]) + empty) * unit).ln()));
            for (row, sums) in self.rows[OWN..].iter_mut().zip(&sums[1..]) {
                at.store(row, ratio(at.load(sums) * unit));
            }
        }
    }

    /// Keeps the newest frame's energies.
    #[inline(always)]
    fn take_newest<S: Simd>(&mut self, simd: S, frame: Frame) {
        let newest = self.lookahead as isize;
        let mut first = newest;
        if self.is_fresh() {
            self.energies.reset();
            (self.sounding_s, self.scale.level, self.last_played) = (0.0, f32::MIN, [0.0; BANDS]);
            // Refine may have been turned up in the middle of a sound.
            if frame.medians.around_due(newest - 1).iter().any(|&y| y > 0.0) {
                first = -self.model.earlier;
            }
        }
        for later in first..=newest {
            let (powers, rows) = (&mut self.scratch[0], self.energies.advance());
            for (row, frames) in
                rows.iter_mut().zip([&frame.medians.magnitudes].into_iter().chain(frame.input))
            {
                powers
                    .iter_mut()
                    .zip(frames.around_due(later))
                    .for_each(|(power, y)| *power = y * y);
                *row = self.bands.pool(simd, powers);
            }
            // A remainder with no input is only rounding errors.
            let heard = &rows[usize::from(frame.input.is_some())];
            self.frames_until_clear = match heard.iter().any(|&energy| energy > 0.0) {
                true => PAST + 1 + self.lookahead,
                false => self.frames_until_clear.saturating_sub(1),
            };
        }
    }
}

/// Energies as levels in nepers.
#[inline(always)]
fn level<S: Simd>(at: Place<S>, energies: &Row, empty: f32) -> Lanes<S> {
    (at.load(energies) + empty).ln() * 0.5
}
