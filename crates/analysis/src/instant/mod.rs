//! Notes as they are played, for an audio thread. Nothing here allocates once it is built, and no
//! block costs more than a bounded time for each of its samples.

mod chords;
mod decimator;
mod line;
mod period;

use trisect_midi::DRUM_CHANNEL;
use trisect_separation::{HitFinder, SoundVersion};

use self::chords::Chords;
use self::decimator::Decimator;
use self::line::Line;
use crate::Error;
use crate::velocity::Force;

/// How long a drum's note lasts. Two hits of one drum are never closer than this.
const HIT_S: f32 = 0.03;

/// What a [`Follower`] listens for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// One note at a time, with pitch bends, on the first channel.
    Melody,
    /// Chords in close position over their bass note, on the first channel.
    Chords,
    /// Kick, snare and cymbals, as General MIDI has them.
    Drums,
}

impl Role {
    /// The MIDI channel of its messages, from zero.
    pub const fn channel(self) -> u8 {
        if matches!(self, Self::Drums) { DRUM_CHANNEL } else { 0 }
    }
}

/// What to tell an instrument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message {
    /// A key and its velocity.
    On(u8, u8),
    /// A key.
    Off(u8),
    /// From -1 to 1, for two semitones down to two up.
    Bend(f32),
}

/// A message, and when it is due.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cue {
    /// The samples of the block that had passed when it was decided.
    pub offset: usize,
    /// How many samples before `offset` the sound came. Negative if later, as a drum's note-off is.
    pub age: isize,
    /// What happened.
    pub message: Message,
}

/// Turns a mono stream into MIDI messages. They do not depend on how the stream is cut up.
pub struct Follower {
    role: Role,
    hit_samples: isize,
    decimator: Decimator,
    line: Line,
    chords: Chords,
    hits: HitFinder,
}

impl Follower {
    /// Builds one that follows a melody.
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let hits = HitFinder::of_version(SoundVersion::V2, sample_rate, 1)
            .map_err(|_| Error::SampleRate(sample_rate))?;
        let decimator = Decimator::new(sample_rate);
        Ok(Self {
            role: Role::Melody,
            hit_samples: (HIT_S * sample_rate) as isize,
            line: Line::new(decimator.rate),
            chords: Chords::new(decimator.rate),
            decimator,
            hits,
        })
    }

    /// Forgets all audio and all notes, and takes the next sample to be at `position` on a
    /// timeline. If it `is_prompt` it answers as soon as it can. Otherwise it may take a third of a
    /// second, and makes fewer mistakes.
    pub fn start(&mut self, role: Role, position: i64, is_prompt: bool) {
        self.role = role;
        self.decimator.start(position);
        self.line.start(is_prompt);
        self.chords.start();
        self.hits.reset_at(position, is_prompt);
    }

    /// Takes a block, and calls `cue` for each message in the order in which they are decided.
    pub fn process(&mut self, samples: &[f32], mut cue: impl FnMut(Cue)) {
        if self.role == Role::Drums {
            let age = self.hits.delay() as isize;
            return self.hits.process(&[samples], |stroke| {
                let (offset, key) = (stroke.offset, stroke.drum.key());
                cue(Cue {
                    offset,
                    age,
                    message: Message::On(key, Force::of_hit(&stroke).velocity()),
                });
                cue(Cue { offset, age: age - self.hit_samples, message: Message::Off(key) });
            });
        }
        for (offset, &sample) in (1..).zip(samples) {
            if let Some(hop) = self.decimator.push(sample) {
                let decimator = &self.decimator;
                let send =
                    |age_s: f32, message| cue(Cue { offset, age: decimator.age(age_s), message });
                match self.role {
                    Role::Melody => self.line.push(decimator.samples(), send),
                    _ => self.chords.push(decimator.samples(), hop, send),
                }
            }
        }
    }
}
