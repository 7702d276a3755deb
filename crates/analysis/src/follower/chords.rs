//! Plays the chords that the harmony network finds, each over its root. A clean change is taken
//! from the templates, which detect it sooner.

use std::ops::RangeInclusive;

use trisect_dsp::numbers::largest;

use super::templates::Templates;
use super::{Message, TICK, TICKS, Tick};
use crate::Chord;
use crate::features::front_end::{Framer, HOP, RATE};
use crate::harmony::{ChordFollower, Decision};
use crate::velocity::Force;

/// The network usually finds a change this long after it.
const NETWORK_AGE_S: f32 = 0.3;
/// The ticks from one of the network's frames to the next. Its steps take the first five, and the
/// templates run in two of the others.
const CYCLE: usize = ChordFollower::PERIOD / 2 * TICKS;
const TEMPLATE_TICKS: [usize; 2] = [8, 20];
/// The templates change a solo's chord where they fit this well. This many of the network's
/// decisions are then ignored, since it lags behind them.
const CLEAN_FIT: f32 = 0.95;
const CATCHING_UP: usize = 4;

pub(super) struct Chords {
    network: ChordFollower,
    /// The newest samples, for the templates.
    framer: Framer,
    templates: Templates,
    /// The ticks since the network's last frame, and its decisions that are still to be ignored.
    ticks: usize,
    ignored: usize,
    /// Whether the network's last chord came from more than one instrument.
    is_band: bool,
    playing: Option<Chord>,
    /// The keys that were sent for it, a bit for each.
    keys: u128,
    /// The amplitudes at the last few decisions. The greatest gives a new chord its velocity.
    levels: [f32; 3],
}

impl Chords {
    pub fn new() -> Self {
        Self {
            network: ChordFollower::new(),
            framer: Framer::new(10),
            templates: Templates::new(),
            ticks: 0,
            ignored: 0,
            is_band: false,
            playing: None,
            keys: 0,
            levels: [0.0; 3],
        }
    }

    /// `tick` is the next tick's index on the timeline, so that frames fall alike from any start.
    pub fn start(&mut self, tick: usize, is_prompt: bool) {
        self.network.reset(is_prompt);
        (0..tick / TICKS % ChordFollower::PERIOD).for_each(|_| _ = self.network.push(&[0.0; HOP]));
        self.framer.reset();
        self.templates.reset();
        (self.ticks, self.ignored, self.is_band, self.playing, self.keys, self.levels) =
            Default::default();
    }

    /// Calls `send(age_s, message)`, with the sound's age.
    pub fn push(
        &mut self,
        tick: &Tick,
        range: &RangeInclusive<u8>,
        mut send: impl FnMut(f32, Message),
    ) {
        let is_new_frame = tick.hop.is_some_and(|hop| self.network.push(hop));
        self.ticks = if is_new_frame { 0 } else { (self.ticks + 1) % CYCLE };
        self.framer.push(tick.samples, 1);
        if let Some(Decision { chord, level, solo }) = self.network.step() {
            self.levels.rotate_right(1);
            (self.levels[0], self.is_band) = (level, solo < 0.5 && chord.is_some());
            self.ignored = self.ignored.saturating_sub(1);
            if self.ignored == 0 {
                self.play(chord, largest(self.levels), range, |message| {
                    send(NETWORK_AGE_S, message)
                });
            }
        }
        // The templates run under a band too, so that their state is current if a solo follows.
        if TEMPLATE_TICKS.contains(&self.ticks)
            && let Some(change) = self.templates.push(self.framer.frame())
            && change.fit > CLEAN_FIT
            && !self.is_band
        {
            let age_s = change.age(CYCLE * TICK / TEMPLATE_TICKS.len()) as f32 / RATE;
            self.ignored = CATCHING_UP + 1;
            self.play(change.chord, change.level, range, |message| send(age_s, message));
        }
    }

    fn play(
        &mut self,
        chord: Option<Chord>,
        level: f32,
        range: &RangeInclusive<u8>,
        mut send: impl FnMut(Message),
    ) {
        let chord = chord.map(|chord| Chord { bass: 0, ..chord });
        if chord == std::mem::replace(&mut self.playing, chord) {
            return;
        }
        let old = std::mem::take(&mut self.keys);
        (0..128).filter(|key| old >> key & 1 == 1).for_each(|key| send(Message::Off(key)));
        for key in chord.into_iter().flat_map(Chord::voicing).filter_map(|key| folded(key, range)) {
            if self.keys >> key & 1 == 0 {
                send(Message::On(key, Force::of_note(level).velocity()));
            }
            self.keys |= 1 << key;
        }
    }
}

/// The nearest octave of a key that lies in the range, if any does.
fn folded(key: u8, range: &RangeInclusive<u8>) -> Option<u8> {
    (key % 12..128)
        .step_by(12)
        .filter(|octave| range.contains(octave))
        .min_by_key(|octave| octave.abs_diff(key))
}
