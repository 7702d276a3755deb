//! Keeps held notes whole, by linear prediction.
//!
//! Partials that lie too close for the window beat, and to the medians they look like noise. But
//! their phases are predictable, and those of noise and hits are not. A bin's *surprise* is the
//! power of the prediction's error over that of the sound, each summed over its neighbourhood.
//! Where it is small the percussive median is lowered, and so every mask leans to the harmonic part.

mod carry;
mod frames;
mod predictor;
mod probes;
mod rolls;

use pulp::Simd;
use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::larger;
use trisect_dsp::schedule::Work;
use trisect_dsp::simd::{Aligned, vectors};
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::vectorize;

use self::carry::{Carry, Due};
use self::frames::Frames;
use self::predictor::{POWER_FLOOR, Predictor, Source};
use self::probes::{GROUP, Probes};
use self::rolls::RollGuard;
use crate::front_end::Medians;
use crate::geometry::Geometry;
use crate::output::CORRECTED_BINS;
use crate::schedule::BIN_COST;

/// Under this surprise, the percussive median falls in proportion. At more, noise that lies among
/// the partials would go with them.
const STEADY: f32 = 0.08;
/// How long the fit remembers a frame.
const MEMORY_S: f32 = 0.3;
/// Caps the decay between observations, in frames, so that rarely observed groups keep enough to fit.
const MAX_AGEING: usize = 4;
/// To find a note's end, the newest frame is compared with the one this far before the due one.
const FRAMES_BEFORE_END: usize = 3;
/// At a note's end, the surprise may grow by this share of the power that follows or is new.
const END_LENIENCE: f32 = 0.3;

/// What differs between Live and Studio.
struct Design {
    /// The frames that each prediction reads. Nearer ones overlap the window so far that noise
    /// would be predictable too.
    lags: &'static [usize],
    /// The bins up to 1 kHz. All of them are probed, and their notes are carried through hits.
    low_bins: usize,
    /// For each group of probes from the lowest up, one frame in how many is observed, and in how
    /// many the taps are fitted. The last pair holds for the rest. These steps take most of the
    /// time, and the bass needs them most.
    periods: &'static [[usize; 2]],
    rolls: rolls::Limits,
}

/// Live's asymmetric window leaks many partials into each bin, so it needs many taps.
const LIVE: Design = Design {
    lags: &[3, 6, 9, 12, 15, 18, 21, 24],
    low_bins: 48,
    periods: &[[1, 1], [1, 4], [2, 4], [4, 8], [8, 8]],
    rolls: rolls::Limits { leap: 1.4, reach: 1 },
};
const STUDIO: Design = Design {
    lags: &[2, 3, 4],
    low_bins: CORRECTED_BINS,
    periods: &[[1, 1], [1, 1], [1, 1], [1, 2], [1, 2], [1, 2], [2, 2]],
    rolls: rolls::Limits { leap: 1.22, reach: 2 },
};

pub(crate) struct Sustain {
    design: &'static Design,
    lookahead: usize,
    /// What is left of a frame's weight after a hop.
    decay: f32,
    probes: Probes,
    frames: Frames,
    predictor: Predictor,
    rolls: RollGuard,
    carry: Carry,
    /// The frames that it keeps.
    depth: usize,
    /// The silent frames still to come before it is reset. At zero, all its state is as new.
    frames_until_clear: usize,
    /// The frames since the sound began. Counting from there, and not on the timeline, gives the same
    /// sound in a host that shifts its position by the latency.
    frame: usize,
    /// The channels of the newest frame, and each probe's error in it.
    channels: usize,
    newest_errors: Aligned,
    /// For each probe of the frame that is due: its power, its error's and its surprise.
    powers: Aligned,
    errors: Aligned,
    surprises: Aligned,
    /// The last frame's surprises, before the roll guard raised them.
    last_surprises: Aligned,
    /// Powers summed over each probe's neighbourhood: in the due frame, before it, and after it.
    pooled: [Aligned; 3],
    scratch: Aligned,
}

impl Sustain {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        let design = if geometry.causal { &LIVE } else { &STUDIO };
        let probes = Probes::new(geometry, design.low_bins);
        let (count, span) = (probes.bins.len(), design.lags[design.lags.len() - 1] + 1);
        let (depth, decay) = (span + geometry.lookahead, (-geometry.hop_s() / MEMORY_S).exp());
        let (row, spacing) = (|| Aligned::zeros(count), design.lags[1] - design.lags[0]);
        let mut sustain = Self {
            design,
            lookahead: geometry.lookahead,
            decay,
            probes,
            frames: Frames::new(count, [depth, spacing], channels),
            predictor: Predictor::new(count, design.lags),
            rolls: RollGuard::new(count, design.rolls, geometry.hop_s()),
            carry: Carry::new(design.low_bins.min(count), [span, spacing], channels, 1.0 - decay),
            depth,
            frames_until_clear: depth,
            frame: 0,
            channels,
            newest_errors: row(),
            powers: row(),
            errors: row(),
            surprises: row(),
            last_surprises: row(),
            pooled: [row(), row(), row()],
            scratch: row(),
        };
        sustain.reset();
        sustain
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        if std::mem::take(&mut self.frames_until_clear) > 0 {
            self.frame = 0;
            self.frames.reset();
            self.predictor.reset();
            self.rolls.reset();
            self.carry.reset();
            self.last_surprises.fill(1.0);
        }
    }

    /// Starts from the memory of `linked`, to follow its second channel alone.
    pub fn unlink_from(&mut self, linked: &Self) {
        self.copy_channel(0, linked, 1);
        self.predictor.copy_from(&linked.predictor);
        self.rolls.copy_from(&linked.rolls);
        self.carry.copy_from(&linked.carry);
        self.last_surprises.copy_from_slice(&linked.last_surprises);
        (self.frames_until_clear, self.frame) = (linked.frames_until_clear, linked.frame);
    }

    /// Takes its second channel back from the one that has followed it alone.
    pub fn link_with(&mut self, second: &Self) {
        self.copy_channel(1, second, 0);
        self.frames_until_clear = self.frames_until_clear.max(second.frames_until_clear);
    }

    fn copy_channel(&mut self, to: usize, other: &Self, from: usize) {
        self.frames.copy_channel(to, &other.frames, from);
        self.carry.copy_channel(to, &other.carry, from);
    }

    /// The held notes in the lowest bins of a channel of the frame that is due.
    #[inline(always)]
    pub fn held(&self, channel: usize) -> impl Iterator<Item = Complex32> {
        self.carry.held(channel)
    }

    /// Takes the newest spectra, and lowers the percussive median of the frame that is due wherever
    /// that is steady.
    pub fn update(&mut self, work: &mut Work, spectra: &[Spectrum], medians: &mut Medians) {
        let predictions = BIN_COST * spectra.len() * self.design.lags.len();
        let all_probes = predictions * self.probes.bins.len();
        if work.step(5 * all_probes) && self.holds_sound(medians.newest()) {
            vectorize!(|simd| self.observe(simd, spectra));
        }
        let (_, harmonic, percussive) = medians.both_mut();
        let both_ways = if self.lookahead > 0 { 4 * all_probes } else { 0 };
        if work.step(both_ways + 2 * BIN_COST * percussive.len()) && self.frames_until_clear > 0 {
            vectorize!(|simd| self.judge(simd, percussive));
        }
        if work.step(5 * predictions * self.design.low_bins) && self.frames_until_clear > 0 {
            let Self { frames, powers, surprises, lookahead, channels, .. } = self;
            let due =
                Due { frames, age: *lookahead, channels: *channels, powers, surprises, harmonic };
            vectorize!(|simd| self.carry.update(simd, &mut self.predictor, &due));
        }
    }

    /// Learns from the newest frame, and fits the taps whose turn it is. The groups of probes take
    /// turns, which keeps the load even.
    pub fn learn(&mut self, work: &mut Work) {
        let (periods, order) = (self.design.periods, self.design.lags.len() + 1);
        for group in 0..self.probes.bins.len().div_ceil(GROUP) {
            let [observing, fitting] = periods[group.min(periods.len() - 1)];
            let turn = self.frame.wrapping_add(group);
            let cost = 2 * BIN_COST * GROUP * order * order;
            if work.step(cost / observing + cost / fitting) && self.frames_until_clear > 0 {
                let decay = self.decay.powi(observing.min(MAX_AGEING) as i32);
                let decay = turn.is_multiple_of(observing).then_some(decay);
                vectorize!(|simd| self.learn_group(
                    simd,
                    group,
                    decay,
                    turn.is_multiple_of(fitting)
                ));
            }
        }
    }

    /// Counts silent frames, and forgets the sound before them once no tap can reach it.
    #[inline(always)]
    fn holds_sound(&mut self, magnitudes: &[f32]) -> bool {
        match self.frames_until_clear {
            _ if magnitudes.iter().any(|&bin| bin > 0.0) => self.frames_until_clear = self.depth,
            0 | 1 => self.reset(),
            _ => self.frames_until_clear -= 1,
        }
        self.frames_until_clear > 0
    }

    /// Adds a frame, and finds its powers and errors.
    #[inline(always)]
    fn observe<S: Simd>(&mut self, simd: S, spectra: &[Spectrum]) {
        (self.channels, self.frame) = (spectra.len(), self.frame.wrapping_add(1));
        self.frames.push(spectra, &self.probes.bins);
        self.frames.mean_power(self.channels, 0, &mut self.powers);
        self.predictor.errors(
            simd,
            &self.frames,
            [self.channels, 0],
            Source::Past,
            &mut self.newest_errors,
        );
        self.rolls.observe(&self.powers, &self.newest_errors);
    }

    /// Finds the surprises of the frame that is due, and lowers its percussive median by them.
    #[inline(always)]
    fn judge<S: Simd>(&mut self, simd: S, percussive: &mut [f32]) {
        if self.lookahead > 0 {
            self.predict_both_ways(simd, self.channels);
            self.find_surprises();
            self.excuse_note_ends(self.channels);
        } else {
            self.errors.copy_from_slice(&self.newest_errors);
            self.find_surprises();
        }
        self.rolls.apply(&mut self.surprises);
        self.lower(percussive);
    }

    /// With a `decay` for the earlier frames, a group observes the newest.
    #[inline(always)]
    fn learn_group<S: Simd>(&mut self, simd: S, group: usize, decay: Option<f32>, fits: bool) {
        for vector in group * GROUP / S::F32_LANES..(group + 1) * GROUP / S::F32_LANES {
            if let Some(decay) = decay {
                let error = vectors::<S>(&self.newest_errors)[vector];
                self.predictor.observe(simd, &self.frames, [self.channels, vector], error, decay);
            }
            if fits {
                self.predictor.fit(simd, vector);
            }
        }
    }

    /// Finds the powers and errors of the frame that is due, from whichever side predicts it better.
    #[inline(always)]
    fn predict_both_ways<S: Simd>(&mut self, simd: S, channels: usize) {
        self.frames.mean_power(channels, self.lookahead, &mut self.powers);
        let (due, from_future) = ([channels, self.lookahead], &mut self.scratch);
        self.predictor.errors(simd, &self.frames, due, Source::Past, &mut self.errors);
        self.predictor.errors(simd, &self.frames, due, Source::Future, from_future);
        self.errors
            .iter_mut()
            .zip(&**from_future)
            .for_each(|(error, &other)| *error = error.min(other));
    }

    #[inline(always)]
    fn find_surprises(&mut self) {
        let powers = &mut self.pooled[0];
        powers.copy_from_slice(&self.powers);
        self.probes.pool(powers);
        self.probes.pool(&mut self.errors);
        let sums = self.errors.iter().zip(&**powers);
        for (surprise, (error, power)) in self.surprises.iter_mut().zip(sums) {
            *surprise = ((error + POWER_FLOOR) / (power + POWER_FLOOR)).min(1.0);
        }
    }

    /// No prediction foresees that a note will be damped, and its end would sound as a thump in the
    /// percussive part. So where nothing is new and nothing follows, a note stays as steady as it was.
    #[inline(always)]
    fn excuse_note_ends(&mut self, channels: usize) {
        let [now, before, after] = &mut self.pooled;
        for (powers, age) in [(&mut *before, self.lookahead + FRAMES_BEFORE_END), (&mut *after, 0)]
        {
            self.frames.mean_power(channels, age, powers);
            self.probes.pool(powers);
        }
        let surprises = self.surprises.iter_mut().zip(self.last_surprises.iter_mut());
        let powers = now.iter().zip(&**before).zip(&**after);
        for ((surprise, last), ((now, before), after)) in surprises.zip(powers) {
            let not_ending = (after + larger(now - before, 0.0)) / (before + POWER_FLOOR);
            *surprise = surprise.min(*last + END_LENIENCE * not_ending);
            *last = *surprise;
        }
    }

    #[inline(always)]
    fn lower(&mut self, percussive: &mut [f32]) {
        let gains = &mut self.scratch;
        for (gain, surprise) in gains.iter_mut().zip(&*self.surprises) {
            *gain = (surprise * (1.0 / STEADY)).min(1.0);
        }
        for (median, gain) in percussive.iter_mut().zip(self.probes.interpolate(gains)) {
            *median *= gain;
        }
    }
}
