//! Follows a single line: a note starts once a pitch has held, and bends until the next.

use crate::follower::Message;
use crate::follower::mono_note::MonoNote;
use crate::follower::readings::{Readings, is_overtone};

/// An attack awaits its note for this many hops, of about 4 ms each.
const WAITING_HOPS: usize = 32;
/// A note ends after this many hops without a pitch.
const LOST_HOPS: usize = 10;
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
/// The growth in power that makes an attack.
const ATTACK_RISES: [f32; 2] = [1.2, 2.2];
/// No attack follows another within this many hops.
const SETTLING_HOPS: usize = 17;

pub struct Line {
    readings: Readings,
    hold_hops: usize,
    note: MonoNote,
    /// The hops since the last attack or note start, and whether an attack still awaits its note.
    age: usize,
    is_struck: bool,
}

impl Line {
    pub fn new(rate: f32) -> Self {
        let (readings, note) = (Readings::new(rate), MonoNote::default());
        Self { readings, hold_hops: HOLD_HOPS[0], note, age: WAITING_HOPS, is_struck: false }
    }

    pub fn start(&mut self, is_prompt: bool) {
        self.hold_hops = HOLD_HOPS[usize::from(!is_prompt)];
        self.readings.reset();
        (self.note, self.age, self.is_struck) = (MonoNote::default(), WAITING_HOPS, false);
    }

    /// Takes the samples up to a hop's end. Calls `send(age_s, message)`, with the sound's age.
    pub fn push(&mut self, samples: &[f32], mut send: impl FnMut(f32, Message)) {
        self.readings.push(samples);
        self.age = WAITING_HOPS.min(self.age + 1);
        self.is_struck &= self.age < WAITING_HOPS;
        if self.age >= SETTLING_HOPS && self.readings.has_risen(ATTACK_RISES) {
            (self.age, self.is_struck) = (0, true);
        }
        let (hop_s, lag_s) = (self.readings.hop_s(), self.readings.lag_s());
        if let Some((midi, hops)) = self.new_note() {
            let age_s = if self.is_struck {
                (self.age + 2) as f32 * hop_s
            } else {
                hops as f32 * hop_s + 1.5 * lag_s
            };
            let velocity = self.readings.velocity(hops + 2);
            self.note.strike(midi, velocity, &(0..=127), |message| send(age_s, message));
            self.age = if std::mem::take(&mut self.is_struck) { self.age } else { hops };
        } else if self.readings.recent[..LOST_HOPS].iter().all(|reading| reading.midi.is_none()) {
            self.note.release(|message| send(LOST_HOPS as f32 * hop_s, message));
        } else if let Some(midi) = self.readings.held(3, HOLD_RANGE).filter(|_| !self.is_struck) {
            self.note.bend_to(midi, |message| send(lag_s + hop_s, message));
        }
    }

    /// The pitch of a note that starts now, and the hops for which it has held.
    fn new_note(&self) -> Option<(f32, usize)> {
        let hops = self.hold_hops;
        let midi = self.readings.held(hops, HOLD_RANGE)?;
        let Some(key) = self.note.key.map(f32::from) else { return Some((midi, hops)) };
        let distance = (midi - key).abs();
        // For a moment after an attack, the old note is still the clearer.
        let has_settled = self.age >= hops + if distance < STEP { 4 } else { 1 };
        match self.is_struck {
            true => has_settled.then_some((midi, hops)),
            false if is_overtone(distance) => {
                self.readings.held(3 * hops, HOLD_RANGE).map(|midi| (midi, 3 * hops))
            }
            false if distance > LEAP => Some((midi, hops)),
            false => {
                let hops = hops.max(STEP_HOPS);
                self.readings
                    .held(hops, STEP_RANGE)
                    .filter(|midi| (midi - key).abs() > STEP)
                    .map(|midi| (midi, hops))
            }
        }
    }
}
