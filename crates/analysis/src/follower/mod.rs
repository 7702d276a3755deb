//! Notes as they are played, for an audio thread. Nothing here allocates once it is built, and no
//! block costs more than a bounded time for each of its samples.

mod chords;
mod drums;
mod gate;
mod melody;
mod mono_note;
mod period;
mod prompt;
mod readings;
mod templates;

use std::ops::{Range, RangeInclusive};

use arrayvec::ArrayVec;
use trisect_midi::DRUM_CHANNEL;

use self::chords::Chords;
use self::gate::Gate;
use self::melody::Melody;
use crate::Error;
use crate::features::front_end::{FrontEnd, HOP, Hop, Pair, sane};
use crate::hits::HitFinder;

/// Melody and Chords work in *ticks* of this many samples at 16 kHz, which is 2 ms. A hop's work is
/// spread over its ticks, so that no short block has all of it.
const TICK: usize = 32;
const TICKS: usize = HOP / TICK;
/// The most input samples that are taken at once.
const PIECE: usize = 64;
/// The side signal is added only once it has this many times the mid's energy, so that the mid is
/// all but lost. A wide instrument's side is mostly its room, where the last note rings on.
const SIDE_RATIO: Range<f32> = 4.0..8.0;
/// The delay of the resampler.
const FRONT_END_S: f32 = 0.001;

/// What a [`Follower`] transcribes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// One note at a time, with pitch bends, on the first channel.
    Melody,
    /// Chords in close position over their root, on the first channel.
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
pub struct Cue {
    /// The samples of the block that had passed when it was decided.
    pub offset: usize,
    /// How many samples before `offset` the sound came. Negative if later, as a drum's note-off is.
    pub age: isize,
    /// What happened.
    pub message: Message,
}

/// A tick's samples, and where it lies.
struct Tick<'a> {
    samples: &'a [f32; TICK],
    /// The ticks since the last hop was complete, and that hop if it is this tick that completes it.
    phase: usize,
    hop: Option<&'a Hop>,
}

/// Turns a stream into MIDI messages. They do not depend on how the stream is cut up.
pub struct Follower {
    sample_rate: f32,
    role: Role,
    gate: Gate,
    keys: RangeInclusive<u8>,
    front_end: FrontEnd<TICK>,
    /// The hop that is being gathered, and its ticks so far.
    hop: Hop,
    ticks: usize,
    melody: Box<Melody>,
    chords: Box<Chords>,
    hits: HitFinder,
}

impl Follower {
    /// Builds one that follows a melody, with no threshold.
    pub fn new(sample_rate: f32) -> Result<Self, Error> {
        let mut front_end = FrontEnd::new(sample_rate)?;
        front_end.side_ratio = SIDE_RATIO;
        Ok(Self {
            sample_rate,
            role: Role::Melody,
            front_end,
            gate: Gate::new(sample_rate),
            keys: 0..=127,
            hop: [0.0; HOP],
            ticks: 0,
            melody: Box::new(Melody::new()),
            chords: Box::new(Chords::new()),
            hits: HitFinder::new(sample_rate),
        })
    }

    /// Forgets all audio and all notes, and takes the next sample to be at `position` on a
    /// timeline. If it `is_prompt` it answers as soon as it can. Otherwise it may take a third of a
    /// second, and makes fewer mistakes.
    pub fn start(&mut self, role: Role, position: i64, is_prompt: bool) {
        self.role = role;
        self.gate.reset();
        self.front_end.reset_at(position);
        let tick = self.front_end.resampler.hop() as usize;
        (self.hop, self.ticks) = ([0.0; HOP], tick % TICKS);
        match role {
            Role::Melody => self.melody.start(tick, is_prompt),
            Role::Chords => self.chords.start(tick, is_prompt),
            Role::Drums => self.hits.reset_at(position, is_prompt),
        }
    }

    /// Starts no note until the RMS level reaches this, in dB from full scale. Notes end 5 dB under it.
    pub fn set_threshold(&mut self, level_db: f32) {
        self.gate.set_threshold(level_db);
    }

    /// From the next note on, a melody's notes outside these `keys` are left out, and a chord's are
    /// moved into them by octaves. Drums keep their keys.
    pub fn set_keys(&mut self, keys: RangeInclusive<u8>) {
        self.keys = keys;
    }

    /// The highest RMS amplitude that has been compared with the threshold since the last call.
    pub fn take_level(&mut self) -> f32 {
        self.gate.take_level()
    }

    /// Takes a block of two channels, which may be out of phase. Calls `cue` for each message, in
    /// the order in which they are decided.
    pub fn process_stereo(&mut self, [left, right]: [&[f32]; 2], mut cue: impl FnMut(Cue)) {
        let (mut pairs, mut done) = (left.iter().zip(right).map(|(&a, &b)| [a, b]), 0);
        loop {
            let most = match self.role == Role::Drums {
                true => PIECE,
                false => PIECE.min(self.front_end.resampler.missing()),
            };
            let mut piece: ArrayVec<Pair, PIECE> = pairs.by_ref().take(most).collect();
            if piece.is_empty() {
                return;
            }
            self.take(&mut piece, |own| cue(Cue { offset: done + own.offset, ..own }));
            done += piece.len();
        }
    }

    /// For Melody and Chords, `piece` never runs past the end of a tick.
    fn take(&mut self, piece: &mut [Pair], mut cue: impl FnMut(Cue)) {
        piece.as_flattened_mut().iter_mut().for_each(|sample| *sample = sane(*sample));
        if self.role == Role::Drums {
            return drums::follow(&mut self.hits, &mut self.gate, piece, self.sample_rate, cue);
        }
        for pair in &mut *piece {
            self.gate.push(*pair);
            *pair = if self.gate.is_open() { *pair } else { [0.0; 2] };
        }
        self.front_end.push(piece, |samples| {
            self.hop.as_chunks_mut().0[self.ticks] = samples;
            self.ticks = (self.ticks + 1) % TICKS;
            let hop = (self.ticks == 0).then_some(&self.hop);
            let tick = Tick { samples: &samples, phase: self.ticks, hop };
            let send = |age_s: f32, message| {
                let age = ((age_s + FRONT_END_S) * self.sample_rate) as isize;
                cue(Cue { offset: piece.len(), age, message });
            };
            match self.role {
                Role::Melody => self.melody.push(&tick, &self.keys, send),
                _ => self.chords.push(&tick, &self.keys, send),
            }
        });
    }
}
