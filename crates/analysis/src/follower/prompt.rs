//! Finds a line's notes as soon as it can.
//!
//! The period of the newest samples is known long before the melody network has an answer, so that
//! starts a clean note. The network says whether the line is sung, and gives the pitch where there
//! is no single period, as when one string rings on under the next.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use trisect_dsp::complex::Complex32;
use trisect_dsp::numbers::dot;

use super::mono_note::MonoNote;
use super::readings::{MEMORY, READING_HOP, Readings, is_overtone};
use super::{Message, TICK};
use crate::features::front_end::{Framer, RATE};
use crate::midi_to_hz;
use crate::pitch::Salience;

/// What a pitch must do to start a note. Times here are in hops of 4 ms, and ranges in semitones.
struct HoldRule {
    /// It must hold for so long, within this range.
    hold: (usize, f32),
    /// The same for a small step with no attack, which the peak of a vibrato must not pass for.
    step: (usize, f32),
}

const PLAYED: HoldRule = HoldRule { hold: (7, 0.4), step: (9, 0.11) };
/// A singer slides into a note, and wavers on it.
const SUNG: HoldRule = HoldRule { hold: (11, 0.8), step: (11, 0.25) };
/// A played pitch need hold for only so long if it is this clear.
const PURE_HOPS: usize = 5;
const PURE_CLARITY: f32 = 0.95;
/// A played pitch that has moved by more than this many semitones for each reading of its hold is
/// still sliding to its note.
const MOST_SLOPE: f32 = 0.035;
/// With no attack, a move further than `LEAP` is a new note at once, and one over `STEP` if it holds.
const LEAP: f32 = 1.6;
const STEP: f32 = 0.75;
/// Two notes together repeat at a long period that has no partial of its own. So a pitch needs this
/// share of the power at its fundamental, unless the network has it too.
const LEAST_FUNDAMENTAL: f32 = 0.03;

/// No attack follows another sooner than this.
const SETTLING: usize = 25;
/// An attack awaits its note for this long.
const WAITING: usize = 32;
/// A note with no attack does not follow another sooner than this.
const SHORTEST: usize = 9;
/// A note ends after this long without a pitch.
const LOST: usize = 13;
/// The network responds to a new sound about this late.
const NETWORK_LAG: usize = 25;
/// Its pitch counts from this log odds of voicing on, and from this probability.
const VOICED: f32 = -1.0;
const LIKELY: f32 = 0.5;
/// Its pitch starts no note under this share of the recent power (17 dB), where it may be describing
/// a sound that has just ended.
const LEAST_PRESENCE: f32 = 0.02;
/// The smoothing coefficients of whether the line is sung, a frame, and of a note's pitch, a hop.
const SUNG_RATE: f32 = 0.15;
const CENTRE_RATE: f32 = 0.02;

pub struct PromptLine {
    /// The input, a little smoothed, and its last two samples before that.
    framer: Framer,
    last: [f32; 2],
    readings: Readings,
    /// The network's pitch, and the probability that the line is sung.
    network_pitch: Option<f32>,
    sung: f32,
    /// The mean pitch of the note that sounds.
    centre: Option<f32>,
    output: MonoNote,
    /// The hops since the last attack, since the last note began, and since a pitch was last found.
    since_attack: usize,
    since_note: usize,
    since_pitch: usize,
    /// Whether an attack awaits its note.
    is_struck: bool,
    /// What the sound's brightness had been before that attack.
    brightness: f32,
}

impl PromptLine {
    pub fn new() -> Self {
        Self {
            // 80 ms holds two of the longest periods.
            framer: Framer::new(4),
            last: [0.0; 2],
            readings: Readings::new(),
            network_pitch: None,
            sung: 0.0,
            centre: None,
            output: MonoNote::default(),
            since_attack: WAITING,
            since_note: WAITING,
            since_pitch: 0,
            is_struck: false,
            brightness: 0.0,
        }
    }

    /// Forgets all audio and all notes.
    pub fn reset(&mut self) {
        self.framer.reset();
        self.readings.reset();
        (self.last, self.network_pitch, self.sung, self.centre, self.output) = Default::default();
        (self.since_attack, self.since_note, self.is_struck) = (WAITING, WAITING, false);
    }

    /// Takes the network's answer for its newest frame.
    pub fn advise(&mut self, salience: &Salience) {
        if salience.voicing > 0.0 {
            self.sung += SUNG_RATE * (salience.sung + 1e-9 - self.sung);
        }
        let top = salience.maxima().first().copied();
        self.network_pitch =
            top.filter(|top| salience.voicing > VOICED && top.1 > LIKELY).map(|top| top.0);
    }

    /// Takes the tick of this number. Calls `send(age_s, message)`, with the sound's age.
    pub fn push(
        &mut self,
        samples: &[f32; TICK],
        tick: usize,
        keys: &RangeInclusive<u8>,
        mut send: impl FnMut(f32, Message),
    ) {
        // The highest harmonics only blur the period.
        let smoothed = samples.map(|new| {
            let [old, middle] = self.last;
            self.last = [middle, new];
            0.25 * (old + new) + 0.5 * middle
        });
        self.framer.push(&smoothed, 1);
        if !tick.is_multiple_of(READING_HOP / TICK) {
            return;
        }
        self.read();
        let (hop_s, lag_s) = (READING_HOP as f32 / RATE, self.readings.lag_s());
        if let Some((midi, hops)) = self.clear_note().or_else(|| self.network_note()) {
            let is_struck = std::mem::take(&mut self.is_struck);
            // An attack is found about two hops late. A pitch is found once it fills the period
            // finder's span, which is later than that span's middle.
            let age = if is_struck { self.since_attack + 2 } else { hops };
            let age_s = age as f32 * hop_s + if is_struck { 0.0 } else { 1.5 * lag_s };
            self.output.strike(midi, self.readings.velocity(age + 2), keys, |one| send(age_s, one));
            (self.centre, self.since_note, self.since_pitch) = (Some(midi), 0, 0);
            // A note's start counts as an attack, so that its own swell cannot strike it again.
            self.since_attack = self.since_attack.min(hops.max(age));
        } else if self.since_pitch >= LOST {
            self.centre = None;
            self.output.release(|message| send(LOST as f32 * hop_s, message));
        } else if let Some(midi) = self.readings.held(3, 0.5).filter(|_| !self.is_stroke()) {
            self.output.bend_to(midi, |message| send(lag_s + hop_s, message));
        }
    }

    fn read(&mut self) {
        self.readings.push(self.framer.frame());
        self.network_pitch = self.network_pitch.filter(|_| self.readings.is_loud());
        let (network_pitch, pitch) = (self.network_pitch, &mut self.readings.recent[0].midi);
        let is_confirmed =
            |midi: f32| network_pitch.is_some_and(|other| (other - midi).abs() < STEP);
        *pitch = pitch.filter(|&midi| {
            is_confirmed(midi) || fundamental_share(self.framer.frame(), midi) > LEAST_FUNDAMENTAL
        });
        if let (Some(centre), Some(midi)) = (&mut self.centre, *pitch)
            && (midi - *centre).abs() < STEP
        {
            *centre += CENTRE_RATE * (midi - *centre);
        }
        let has_pitch = pitch.is_some() || self.centre.is_some_and(is_confirmed);
        self.since_pitch = if has_pitch { 0 } else { LOST.min(self.since_pitch + 1) };
        self.since_note = WAITING.min(self.since_note + 1);
        self.since_attack = WAITING.min(self.since_attack + 1);
        self.is_struck &= self.since_attack < WAITING;
        if self.since_attack >= SETTLING && self.readings.has_risen() {
            (self.since_attack, self.is_struck) = (0, true);
            self.brightness = self.readings.earlier_brightness();
        }
    }

    /// Whether an attack awaits its note, and is more than a swell of the one that sounds.
    fn is_stroke(&self) -> bool {
        self.is_struck && self.readings.is_new_stroke(self.since_attack, self.brightness)
    }

    /// The pitch of a note that starts now by its period, and the hops for which that has held.
    fn clear_note(&self) -> Option<(f32, usize)> {
        let (is_sung, recent) = (self.sung > 0.5, &self.readings.recent);
        let HoldRule { hold: (hops, range), step } = if is_sung { SUNG } else { PLAYED };
        let is_pure = !is_sung && recent[..PURE_HOPS].iter().all(|one| one.clarity > PURE_CLARITY);
        let hops = if is_pure { PURE_HOPS } else { hops };
        let held = |hops, range| self.readings.held(hops, range).map(|midi| (midi, hops));
        if !is_sung && (recent[0].midi? - recent[hops - 1].midi?).abs() > MOST_SLOPE * hops as f32 {
            return None;
        }
        // A slide is nearer to its note at its end than in its middle.
        let midi = 0.5 * (held(hops, range)?.0 + recent[0].midi?);
        let Some(centre) = self.centre else { return Some((midi, hops)) };
        let distance = (midi - centre).abs();
        // For a moment after an attack, the old note is still the clearer.
        let has_settled = self.since_attack >= hops + if distance < STEP { 4 } else { 1 };
        match self.is_struck && (distance > LEAP || self.is_stroke()) {
            true => has_settled.then_some((midi, hops)),
            false if self.since_note < SHORTEST => None,
            false if is_overtone(distance) => held(MEMORY.min(3 * hops), range),
            false if distance > LEAP => Some((midi, hops)),
            false => held(step.0, step.1).filter(|&(midi, _)| {
                (midi - centre).abs() > STEP && self.output.key != Some(midi.round() as u8)
            }),
        }
    }

    /// The same by the network's pitch, while there is no period.
    fn network_note(&self) -> Option<(f32, usize)> {
        let (midi, newest) = (self.network_pitch?, &self.readings.recent[..4]);
        let is_other = self.centre.is_none_or(|centre| (midi - centre).abs() > STEP);
        let is_new = match self.is_struck {
            // A string that rings on keeps the network on the old pitch for longer.
            true => self.since_attack >= if is_other { SHORTEST } else { WAITING - 1 },
            false => is_other,
        };
        let is_needed = newest.iter().all(|reading| reading.midi.is_none());
        (is_new
            && is_needed
            && self.readings.presence() > LEAST_PRESENCE
            && self.since_note >= NETWORK_LAG)
            .then_some((midi, NETWORK_LAG / 2))
    }
}

/// The share of the newest samples' power that lies at a pitch's fundamental.
fn fundamental_share(samples: &[f32], midi: f32) -> f32 {
    /// It takes two periods, or as many as last for 12 ms.
    const LEAST_SAMPLES: f32 = 192.0;
    let period = RATE / midi_to_hz(midi);
    let len = ((LEAST_SAMPLES / period).ceil().max(2.0) * period).round() as usize;
    let (newest, turn) =
        (&samples[samples.len().saturating_sub(len)..], Complex32::cis(TAU / period));
    let sum = newest.iter().fold(Complex32::ZERO, |sum, sample| sum * turn + sample);
    2.0 * sum.norm_sqr() / (newest.len() as f32 * dot(newest, newest) + 1e-20)
}
