//! Measures how steady each probe is, from the errors of its prediction.

use pulp::Simd;
use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::larger;
use trisect_dsp::simd::{Aligned, vectors};
use trisect_dsp::spectrum::{Spectrum, mean_power};
use trisect_dsp::stft::Framing;

use super::carry::{Carry, Due};
use super::predictor::{Frames, POWER_FLOOR, Predictor, STEADY, Source};
use super::probes::{GROUP, Probes};
use super::rolls::{self, RollGuard};
use crate::splits::masks::CORRECTED_BINS;

/// How long the fit remembers a frame.
const MEMORY_S: f32 = 0.3;
/// Caps the decay between observations, in frames, so that rarely observed groups keep enough to fit.
const MAX_AGEING: usize = 4;
/// To find a note's end, the newest frame is compared with the one this far before the due one.
const FRAMES_BEFORE_END: usize = 3;
/// At a note's end, the relative error may grow by this share of the power that follows or is new.
const END_LENIENCE: f32 = 0.3;

/// What differs between Live and Studio.
pub(super) struct Design {
    /// The frames that each prediction reads. Nearer ones overlap the window so far that noise
    /// would be predictable too.
    pub lags: &'static [usize],
    /// The bins up to 1 kHz. All of them are probed, and their notes are carried through hits.
    pub low_bins: usize,
    /// For each group of probes from the lowest up, one frame in how many is observed, and in how
    /// many the taps are fitted. The last pair holds for the rest. These steps take most of the
    /// time, and the bass needs them most.
    periods: &'static [[usize; 2]],
    rolls: rolls::Limits,
}

impl Design {
    pub fn periods_of(&self, group: usize) -> [usize; 2] {
        self.periods[group.min(self.periods.len() - 1)]
    }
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
    pub(super) design: &'static Design,
    pub(super) lookahead: usize,
    /// What is left of a frame's weight after a hop.
    decay: f32,
    pub(super) probes: Probes,
    /// Each channel's probes.
    frames: Vec<Frames>,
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
    /// For each probe of the frame that is due: its power, its error's and its relative error.
    powers: Aligned,
    errors: Aligned,
    relative_errors: Aligned,
    /// The last frame's relative errors, before the roll guard raised them.
    last_relative_errors: Aligned,
    /// Powers summed over each probe's neighbourhood: in the due frame, before it, and after it.
    pooled: [Aligned; 3],
    scratch: Aligned,
}

impl Sustain {
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let design = if framing.is_live { &LIVE } else { &STUDIO };
        let probes = Probes::new(framing, design.low_bins);
        let (count, span) = (probes.bins.len(), design.lags[design.lags.len() - 1] + 1);
        let (depth, decay) = (span + framing.lookahead, (-framing.hop_s() / MEMORY_S).exp());
        let row = || Aligned::zeros(count);
        let mut sustain = Self {
            design,
            lookahead: framing.lookahead,
            decay,
            probes,
            frames: vec![Frames::new(depth, Spectrum::zeros(count)); channels],
            predictor: Predictor::new(count, channels, design.lags),
            rolls: RollGuard::new(count, design.rolls, framing.hop_s()),
            carry: Carry::new(design.low_bins.min(count), span, channels, 1.0 - decay),
            depth,
            frames_until_clear: depth,
            frame: 0,
            channels,
            newest_errors: row(),
            powers: row(),
            errors: row(),
            relative_errors: row(),
            last_relative_errors: row(),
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
            self.frames.iter_mut().for_each(Frames::reset);
            self.predictor.reset();
            self.rolls.reset();
            self.carry.reset();
            self.last_relative_errors.fill(1.0);
        }
    }

    /// Starts from the memory of `linked`, to follow its second channel alone.
    pub fn unlink_from(&mut self, linked: &Self) {
        self.copy_channel(0, linked, 1);
        self.predictor.copy_from(&linked.predictor);
        self.rolls.copy_from(&linked.rolls);
        self.carry.copy_from(&linked.carry);
        self.last_relative_errors.copy_from_slice(&linked.last_relative_errors);
        (self.frames_until_clear, self.frame) = (linked.frames_until_clear, linked.frame);
    }

    /// Takes its second channel back from the one that has followed it alone.
    pub fn link_with(&mut self, second: &Self) {
        self.copy_channel(1, second, 0);
        self.frames_until_clear = self.frames_until_clear.max(second.frames_until_clear);
    }

    fn copy_channel(&mut self, to: usize, other: &Self, from: usize) {
        self.frames[to].copy_from(&other.frames[from], Spectrum::copy_from);
        self.carry.notes[to].copy_from(&other.carry.notes[from], Spectrum::copy_from);
    }

    /// The held notes in the lowest bins of each channel of the frame that is due.
    #[inline(always)]
    pub fn held(&self) -> &[Spectrum] {
        &self.carry.carried
    }

    /// What each bin's percussive median was scaled by: near 0 where it is steady, and at most 1.
    #[inline(always)]
    pub fn unsteadiness(&self) -> &[f32] {
        &self.probes.per_bin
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
    pub(super) fn observe<S: Simd>(&mut self, simd: S, spectra: &[Spectrum], magnitudes: &[f32]) {
        if !self.holds_sound(magnitudes) {
            return;
        }
        (self.channels, self.frame) = (spectra.len(), self.frame.wrapping_add(1));
        for (frames, spectrum) in self.frames.iter_mut().zip(spectra) {
            frames.advance().prefetch();
            self.predictor.prefetch(frames);
            let Spectrum { re, im } = frames.newest_mut();
            for ((re, im), &bin) in re.iter_mut().zip(&mut **im).zip(&self.probes.bins) {
                Complex32 { re: *re, im: *im } = spectrum.get(bin);
            }
        }
        let channels = &self.frames[..self.channels];
        power_at(channels, 0, &mut self.powers);
        self.predictor.errors(simd, channels, 0, Source::Past, &mut self.newest_errors);
        self.rolls.observe(&self.powers, &self.newest_errors);
    }

    /// Finds the relative errors of the frame that is due, and lowers its percussive median by them.
    #[inline(always)]
    pub(super) fn lower_where_steady<S: Simd>(&mut self, simd: S, percussive: &mut [f32]) {
        if self.frames_until_clear == 0 {
            return;
        }
        if self.lookahead > 0 {
            self.predict_both_ways(simd);
            self.find_relative_errors();
            self.excuse_note_ends();
        } else {
            self.errors.copy_from_slice(&self.newest_errors);
            self.find_relative_errors();
        }
        self.rolls.apply(&mut self.relative_errors);
        self.lower(percussive);
    }

    /// Finds the held notes of the frame that is due, given its median along time.
    #[inline(always)]
    pub(super) fn carry_notes<S: Simd>(&mut self, simd: S, harmonic: &[f32]) {
        if self.frames_until_clear > 0 {
            let Self { powers, relative_errors, .. } = self;
            let channels = &self.frames[..self.channels];
            let due = Due { channels, age: self.lookahead, powers, relative_errors, harmonic };
            self.carry.update(simd, &self.predictor, &due);
        }
    }

    /// Observes the newest frame and fits the taps, each only if it is this group's turn. Taking
    /// turns keeps the load even.
    #[inline(always)]
    pub(super) fn learn_group<S: Simd>(&mut self, simd: S, group: usize) {
        if self.frames_until_clear == 0 {
            return;
        }
        let ([observing, fitting], turn) =
            (self.design.periods_of(group), self.frame.wrapping_add(group));
        let decay = self.decay.powi(observing.min(MAX_AGEING) as i32);
        for vector in group * GROUP / S::F32_LANES..(group + 1) * GROUP / S::F32_LANES {
            if turn.is_multiple_of(observing) {
                let error = vectors::<S>(&self.newest_errors)[vector];
                self.predictor.observe(simd, &self.frames[..self.channels], vector, error, decay);
            }
            if turn.is_multiple_of(fitting) {
                self.predictor.fit(simd, vector);
            }
        }
    }

    /// Finds the powers and errors of the frame that is due, from whichever side predicts it better.
    #[inline(always)]
    fn predict_both_ways<S: Simd>(&mut self, simd: S) {
        let (channels, due) = (&self.frames[..self.channels], self.lookahead);
        power_at(channels, due, &mut self.powers);
        self.predictor.errors(simd, channels, due, Source::Past, &mut self.errors);
        self.predictor.errors(simd, channels, due, Source::Future, &mut self.scratch);
        self.errors
            .iter_mut()
            .zip(&*self.scratch)
            .for_each(|(error, &other)| *error = error.min(other));
    }

    #[inline(always)]
    fn find_relative_errors(&mut self) {
        let powers = &mut self.pooled[0];
        powers.copy_from_slice(&self.powers);
        self.probes.pool(powers);
        self.probes.pool(&mut self.errors);
        let sums = self.errors.iter().zip(&**powers);
        for (relative, (error, power)) in self.relative_errors.iter_mut().zip(sums) {
            *relative = ((error + POWER_FLOOR) / (power + POWER_FLOOR)).min(1.0);
        }
    }

    /// No prediction foresees that a note will be damped, and its end would sound as a thump in the
    /// percussive part. So where nothing is new and nothing follows, a note stays as steady as it was.
    #[inline(always)]
    fn excuse_note_ends(&mut self) {
        let [now, before, after] = &mut self.pooled;
        for (powers, age) in [(&mut *before, self.lookahead + FRAMES_BEFORE_END), (&mut *after, 0)]
        {
            power_at(&self.frames[..self.channels], age, powers);
            self.probes.pool(powers);
        }
        let relative_errors =
            self.relative_errors.iter_mut().zip(self.last_relative_errors.iter_mut());
        let powers = now.iter().zip(&**before).zip(&**after);
        for ((relative, last), ((now, before), after)) in relative_errors.zip(powers) {
            let not_ending = (after + larger(now - before, 0.0)) / (before + POWER_FLOOR);
            *relative = relative.min(*last + END_LENIENCE * not_ending);
            *last = *relative;
        }
    }

    #[inline(always)]
    fn lower(&mut self, percussive: &mut [f32]) {
        let gains = &mut self.scratch;
        for (gain, relative) in gains.iter_mut().zip(&*self.relative_errors) {
            *gain = (relative * (1.0 / STEADY)).min(1.0);
        }
        for (median, gain) in percussive.iter_mut().zip(self.probes.interpolate(gains)) {
            *median *= gain;
        }
    }
}

/// Writes each probe's mean square over the `channels`, in the frame of this age.
#[inline(always)]
fn power_at(channels: &[Frames], age: usize, powers: &mut [f32]) {
    mean_power(channels.iter().map(|frames| frames.get(age)), 1.0, powers);
}
