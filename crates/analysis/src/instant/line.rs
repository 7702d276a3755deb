//! Follows a single line: a note starts once a pitch has held, and bends until the next.

use trisect_dsp::numbers::{dot, largest};

use super::Message;
use super::decimator::HOP;
use super::period::{Period, PeriodFinder, SPAN_S};
use crate::midi::BEND_SEMITONES;
use crate::velocity::Force;

/// The hops that are remembered, of about 4 ms each.
const MEMORY: usize = 32;
/// A pitch counts from this clarity on, and a note ends after this many hops without one.
const CLEAR: f32 = 0.8;
const LOST_HOPS: usize = 10;
/// A sound is too faint under this power (-66 dB), or this far under the recent peak (36 dB).
const FAINTEST: f32 = 1.2e-7;
const RANGE: f32 = 2.5e-4;
/// The recent peak's decay factor per hop: 3 dB a second.
const PEAK_KEEP: f32 = 0.997;
/// The hops for which a pitch must hold to start a note: with `is_prompt`, and without.
const HOLD_HOPS: [usize; 2] = [5, 10];
/// How far the pitch may vary during those hops, in semitones.
const HOLD_RANGE: f32 = 0.5;
/// With no attack, a move further than this from the key is a new note.
const LEAP: f32 = 1.6;
/// A move over `STEP` is also a new note if it then holds steadier and longer than a vibrato peak.
const STEP: f32 = 0.7;
const STEP_HOPS: usize = 8;
const STEP_RANGE: f32 = 0.11;
/// An attack multiplies the power of the signal, or of its first difference, by this in four hops.
const ATTACK_RISE: f32 = 2.2;
/// No attack follows another within this many hops.
const SETTLING_HOPS: usize = 17;

#[derive(Clone, Copy, Default)]
struct Reading {
    midi: Option<f32>,
    /// The power of the signal, and of its first difference, which stresses the upper harmonics.
    powers: [f32; 2],
}

pub struct Line {
    finder: PeriodFinder,
    rate: f32,
    hold_hops: usize,
    /// The newest comes first.
    readings: [Reading; MEMORY],
    /// The last clear period. Power is measured over whole periods, so that it does not ripple.
    period: usize,
    peak: f32,
    key: Option<u8>,
    bend: f32,
    /// The hops since the last attack or note start, and whether an attack still awaits its note.
    age: usize,
    is_struck: bool,
}

impl Line {
    pub fn new(rate: f32) -> Self {
        Self {
            finder: PeriodFinder::new(rate),
            rate,
            hold_hops: HOLD_HOPS[0],
            readings: [Reading::default(); MEMORY],
            period: 1,
            peak: 0.0,
            key: None,
            bend: 0.0,
            age: MEMORY,
            is_struck: false,
        }
    }

    pub fn start(&mut self, is_prompt: bool) {
        self.hold_hops = HOLD_HOPS[usize::from(!is_prompt)];
        self.readings = [Reading::default(); MEMORY];
        (self.period, self.peak, self.key, self.bend) = (1, 0.0, None, 0.0);
        (self.age, self.is_struck) = (MEMORY, false);
    }

    /// Takes the samples up to a hop's end. Calls `send(age_s, message)`, with the sound's age.
    pub fn push(&mut self, samples: &[f32], mut send: impl FnMut(f32, Message)) {
        self.read(samples);
        self.age = MEMORY.min(self.age + 1);
        self.is_struck &= self.age < MEMORY;
        if self.age >= SETTLING_HOPS && self.has_risen() {
            (self.age, self.is_struck) = (0, true);
        }
        // A pitch estimate lags by half the span of samples that were compared.
        let hop_s = HOP as f32 / self.rate;
        let lag_s =
            0.5 * (SPAN_S.max(self.period as f32 / self.rate) + self.period as f32 / self.rate);
        if let Some((midi, hops)) = self.new_note() {
            let age_s = if self.is_struck {
                (self.age + 2) as f32 * hop_s
            } else {
                hops as f32 * hop_s + 1.5 * lag_s
            };
            self.key.inspect(|&key| send(age_s, Message::Off(key)));
            if std::mem::take(&mut self.bend) != 0.0 {
                send(age_s, Message::Bend(0.0));
            }
            let power = largest(self.readings[..hops + 2].iter().map(|reading| reading.powers[0]));
            let key = midi.round().clamp(0.0, 127.0) as u8;
            send(age_s, Message::On(key, Force::of_note((2.0 * power).sqrt()).velocity()));
            self.age = if self.is_struck { self.age } else { hops };
            (self.key, self.is_struck) = (Some(key), false);
        } else if let Some(key) = self.key {
            if self.readings[..LOST_HOPS].iter().all(|reading| reading.midi.is_none()) {
                send(LOST_HOPS as f32 * hop_s, Message::Off(key));
                self.key = None;
            } else if let Some(midi) = self.held(3, HOLD_RANGE).filter(|_| !self.is_struck) {
                let bend = (midi - f32::from(key)) / BEND_SEMITONES;
                if bend.abs() <= 1.0 && (bend - self.bend).abs() > 0.02 {
                    self.bend = bend;
                    send(lag_s + hop_s, Message::Bend(bend));
                }
            }
        }
    }

    fn read(&mut self, samples: &[f32]) {
        let Period { midi, samples: period, clarity } = self.finder.find(samples);
        self.period = if clarity > CLEAR { period } else { self.period };
        let len = (2 * HOP).next_multiple_of(self.period);
        let (now, before) =
            (&samples[samples.len() - len..], &samples[samples.len() - len - 1..][..len]);
        let slope: f32 = now.iter().zip(before).map(|(now, before)| (now - before).powi(2)).sum();
        let powers = [dot(now, now), slope].map(|energy| energy / len as f32);
        // Digital silence resets the state, so that what follows is analysed as from a fresh start.
        let is_silent =
            self.readings.iter().all(|reading| reading.powers[0] == 0.0) && powers[0] == 0.0;
        (self.peak, self.period) =
            if is_silent { (0.0, 1) } else { (powers[0].max(PEAK_KEEP * self.peak), self.period) };
        let is_heard = clarity > CLEAR && powers[0] > FAINTEST.max(RANGE * self.peak);
        self.readings.rotate_right(1);
        self.readings[0] = Reading { midi: is_heard.then_some(midi), powers };
    }

    /// Detects an attack. Both powers must rise, since beating voices move one partial at a time.
    fn has_risen(&self) -> bool {
        let rises = [0, 1].map(|kind| {
            let least = self.readings[1..5]
                .iter()
                .map(|reading| reading.powers[kind])
                .fold(f32::MAX, f32::min);
            self.readings[0].powers[kind] / (least + 1e-20)
        });
        let is_loud = self.readings[0].powers[0] > FAINTEST.max(RANGE * self.peak);
        is_loud && rises[0].max(rises[1]) > ATTACK_RISE && rises[0].min(rises[1]) > 1.2
    }

    /// The pitch of the last `hops`, if it has stayed within `range`.
    fn held(&self, hops: usize, range: f32) -> Option<f32> {
        let (mut low, mut high) = (f32::MAX, f32::MIN);
        for reading in &self.readings[..hops] {
            (low, high) = (low.min(reading.midi?), high.max(reading.midi?));
        }
        (high - low < range).then_some(0.5 * (low + high))
    }

    /// The pitch of a note that starts now, and the hops for which it has held.
    fn new_note(&self) -> Option<(f32, usize)> {
        let hops = self.hold_hops;
        let midi = self.held(hops, HOLD_RANGE)?;
        let Some(key) = self.key.map(f32::from) else { return Some((midi, hops)) };
        let distance = (midi - key).abs();
        // For a moment after an attack, the old note is still the clearer.
        let has_settled = self.age >= hops + if distance < STEP { 4 } else { 1 };
        // A note that fades often seems to jump an octave or a twelfth.
        let is_overtone =
            [12.0, 19.0, 24.0].iter().any(|interval| (distance - interval).abs() < 0.5);
        match self.is_struck {
            true => has_settled.then_some((midi, hops)),
            false if is_overtone => self.held(3 * hops, HOLD_RANGE).map(|midi| (midi, 3 * hops)),
            false if distance > LEAP => Some((midi, hops)),
            false => {
                let hops = hops.max(STEP_HOPS);
                self.held(hops, STEP_RANGE)
                    .filter(|midi| (midi - key).abs() > STEP)
                    .map(|midi| (midi, hops))
            }
        }
    }
}
