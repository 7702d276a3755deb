//! The note output: follows the input, times each message, and sees that every note ends.

use std::ops::RangeInclusive;
use std::sync::Arc;

use trisect_analysis::{Cue, Error, Follower, Message, Role};
use trisect_engine::{Engine, MidiOut, Mode, Params};

use super::tap::Tap;
use super::transport::Transport;

/// The most samples that are analysed before the messages that are due go out.
const CHUNK: usize = 256;
/// Room for Studio's latency of pitch bends, and for the notes among them.
const QUEUE_LEN: usize = 256;
/// After this much digital silence every note has ended, and the follower need not run.
const REST_AFTER_S: f32 = 1.0;

/// What the notes are made with. Any change to it ends those that sound.
#[derive(Clone, Copy, PartialEq)]
struct Voice {
    role: Role,
    mode: Mode,
    latency: usize,
}

impl Voice {
    /// There is none in Bypass, or during a change of Mode.
    fn of(params: &Params, engine: &Engine) -> Option<Self> {
        let role = match params.midi_out {
            MidiOut::Melody => Role::Melody,
            MidiOut::Chords => Role::Chords,
            MidiOut::Drums => Role::Drums,
        };
        let is_on = !params.bypass && params.mode == engine.mode();
        is_on.then(|| Self { role, mode: params.mode, latency: engine.latency() })
    }
}

/// The keys between the two limits, whichever way round those are.
pub fn key_range(params: &Params) -> RangeInclusive<u8> {
    let [a, b] = [params.midi_lowest_note, params.midi_highest_note].map(|key| key.round() as u8);
    a.min(b)..=a.max(b)
}

/// The notes that the host has been sent a note-on for, and no note-off yet.
#[derive(Default)]
struct Sounding {
    channel: u8,
    keys: u128,
    is_bent: bool,
    /// The keys whose note-off is still owed, because the host's event queue was full.
    owed: u128,
    /// The keys that have been struck since the window was last told.
    struck: u128,
}

/// Takes a sample of the block, a channel and a message. Returns whether the host had room.
pub trait Outlet: FnMut(usize, u8, Message) -> bool {}
impl<F: FnMut(usize, u8, Message) -> bool> Outlet for F {}

impl Sounding {
    fn send(&mut self, offset: usize, message: Message, outlet: &mut impl Outlet) {
        match message {
            Message::On(key, _) if self.keys >> key & 1 == 0 => {
                self.keys |= u128::from(outlet(offset, self.channel, message)) << key;
                self.struck |= self.keys & 1 << key;
            }
            Message::On(..) => {}
            Message::Off(key) => self.end(1 << key, offset, outlet),
            Message::Bend(bend) if outlet(offset, self.channel, message) => {
                self.is_bent = bend != 0.0
            }
            Message::Bend(_) => {}
        }
    }

    fn end(&mut self, keys: u128, offset: usize, outlet: &mut impl Outlet) {
        self.owed |= keys & self.keys;
        while self.owed != 0 {
            let key = self.owed.trailing_zeros() as u8;
            if !outlet(offset, self.channel, Message::Off(key)) {
                return;
            }
            (self.keys, self.owed) = (self.keys & !(1 << key), self.owed & !(1 << key));
        }
    }

    fn end_all(&mut self, offset: usize, outlet: &mut impl Outlet) {
        self.end(u128::MAX, offset, outlet);
        if self.is_bent {
            self.send(offset, Message::Bend(0.0), outlet);
        }
    }
}

/// Messages in the order in which they are due, by a count of samples.
struct Queue(Vec<(u64, Message)>);

impl Queue {
    /// Drums may overlap. A melody or a chord keeps the order of its notes, and a note that is
    /// found late takes back the bends that led up to it.
    fn add(&mut self, mut due: u64, message: Message, role: Role) {
        let is_bend = |message: &Message| matches!(message, Message::Bend(_));
        if role != Role::Drums {
            let last_note = self.0.iter().rfind(|entry| !is_bend(&entry.1));
            due = due.max(last_note.map_or(0, |entry| entry.0));
            self.0.retain(|entry| entry.0 <= due);
        }
        // Only notes may fill the last quarter.
        if self.0.len() < if is_bend(&message) { 3 * QUEUE_LEN / 4 } else { QUEUE_LEN } {
            self.0.insert(self.0.partition_point(|entry| entry.0 <= due), (due, message));
        }
    }
}

/// It outlives an activation, so that a note which was sounding then is ended after it.
pub struct Notes {
    tap: Arc<Tap>,
    follower: Option<Box<Follower>>,
    /// `None` while it is silenced.
    voice: Option<Voice>,
    queue: Queue,
    sounding: Sounding,
    /// The samples that have ever passed, and where the next lies on the host's timeline.
    now: u64,
    position: i64,
    was_playing: bool,
    silent: usize,
    rest_after: usize,
}

impl Notes {
    pub fn new(tap: Arc<Tap>) -> Self {
        Self {
            tap,
            follower: None,
            voice: None,
            queue: Queue(Vec::with_capacity(QUEUE_LEN)),
            sounding: Sounding::default(),
            now: 0,
            position: 0,
            was_playing: false,
            silent: 0,
            rest_after: 0,
        }
    }

    pub fn activate(&mut self, sample_rate: f32) -> Result<(), Error> {
        self.follower = Some(Box::new(Follower::new(sample_rate)?));
        self.rest_after = (REST_AFTER_S * sample_rate) as usize;
        self.reset();
        Ok(())
    }

    /// The next block ends what is sounding, and listens afresh.
    pub fn reset(&mut self) {
        (self.voice, self.position) = (None, 0);
    }

    /// Whether more silence would bring no message.
    pub fn is_asleep(&self) -> bool {
        let is_idle = self.voice.is_none() || self.silent > self.rest_after;
        is_idle && self.queue.0.is_empty() && self.sounding.keys == 0
    }

    /// Follows a block of the input, and sends the notes in time with the `engine`'s output.
    pub fn process(
        &mut self,
        input: [&[f32]; 2],
        params: &Params,
        engine: &Engine,
        transport: Option<Transport>,
        mut outlet: impl Outlet,
    ) {
        self.follow(Voice::of(params, engine), transport, &mut outlet);
        if let Some(follower) = &mut self.follower {
            follower.set_threshold(params.midi_threshold);
            follower.set_keys(key_range(params));
        }
        for (index, (left, right)) in input[0].chunks(CHUNK).zip(input[1].chunks(CHUNK)).enumerate()
        {
            self.listen([left, right]);

            let end = self.now + left.len() as u64;
            for (due, message) in
                self.queue.0.drain(..self.queue.0.partition_point(|entry| entry.0 < end))
            {
                let offset = index * CHUNK + due.saturating_sub(self.now) as usize;
                self.sounding.send(offset, message, &mut outlet);
            }
            (self.now, self.position) = (end, self.position.wrapping_add(left.len() as i64));
        }
        let level = self.follower.as_mut().map_or(0.0, |follower| follower.take_level());
        self.tap.notes.publish(
            level,
            self.sounding.keys,
            std::mem::take(&mut self.sounding.struck),
        );
    }

    /// Ends the notes if the voice has changed, or the transport has started, stopped or jumped.
    /// They play on through a loop's wrap, as the sound does.
    fn follow(
        &mut self,
        voice: Option<Voice>,
        transport: Option<Transport>,
        outlet: &mut impl Outlet,
    ) {
        let has_jumped = transport.map_or(self.was_playing, |now| now.has_jumped);
        if has_jumped || voice != self.voice || voice.is_none() {
            self.queue.0.clear();
            self.sounding.end_all(0, outlet);
            (self.voice, self.silent) = (voice, usize::MAX);
        } else {
            self.sounding.end(0, 0, outlet);
        }
        self.was_playing = transport.is_some();
        self.position = transport.map_or(self.position, |now| now.position);
        if let Some(voice) = voice.filter(|_| self.sounding.keys == 0) {
            self.sounding.channel = voice.role.channel();
        }
    }

    /// After a long silence the follower starts afresh at the first sound, wherever in a block that lies.
    fn listen(&mut self, input: [&[f32]; 2]) {
        let Some((follower, voice)) = self.follower.as_mut().zip(self.voice) else { return };
        let sounds = || input[0].iter().zip(input[1]).map(|pair| pair != (&0.0, &0.0));
        let leading = sounds().position(|is_sound| is_sound);
        let silent = self.silent.saturating_add(leading.unwrap_or(input[0].len()));
        self.silent = sounds().rev().position(|is_sound| is_sound).unwrap_or(silent);
        let mut first = 0;
        if silent > self.rest_after {
            let Some(leading) = leading else { return };
            first = leading;
            // A follower starts with no bend, and does not know where the last phrase left it.
            if self.sounding.is_bent {
                self.queue.add(self.now + first as u64, Message::Bend(0.0), voice.role);
            }
            follower.start(
                voice.role,
                self.position.wrapping_add(first as i64),
                voice.mode == Mode::Live,
            );
        }
        follower.process_stereo(input.map(|channel| &channel[first..]), |cue| {
            let Cue { offset, age, message, .. } = cue;
            // A message waits until its sound has come through the latency, unless that is past.
            let wait = voice.latency.saturating_add_signed(-age);
            self.queue.add(self.now + (first + offset + wait) as u64, message, voice.role);
        });
    }
}
