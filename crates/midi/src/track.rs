//! Collects a track's events in any order, and writes tracks as a file.

use midly::{
    Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind,
};

use crate::TICKS_PER_BEAT;

/// Times are in quarter notes.
pub struct Track<'a> {
    channel: u8,
    /// Each at its tick.
    events: Vec<(u32, TrackEventKind<'a>)>,
}

fn tick(beat: f64) -> u32 {
    (beat * f64::from(TICKS_PER_BEAT)).round() as u32
}

impl<'a> Track<'a> {
    /// Its notes go to `channel`, counted from zero.
    pub fn new(name: &'a str, channel: u8) -> Self {
        let name = TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes()));
        Self { channel, events: vec![(0, name)] }
    }

    /// Adds a tempo, a signature or a text.
    pub fn mark(&mut self, beat: f64, message: MetaMessage<'a>) {
        self.events.push((tick(beat), TrackEventKind::Meta(message)));
    }

    /// Adds a note that lasts a tick at least.
    pub fn play(&mut self, [start, end]: [f64; 2], key: u8, velocity: u8) {
        let key = key.min(127).into();
        self.send(tick(start), MidiMessage::NoteOn { key, vel: velocity.into() });
        self.send(tick(end).max(tick(start) + 1), MidiMessage::NoteOff { key, vel: 0.into() });
    }

    /// Moves the pitch wheel to a place from -1 to 1.
    pub fn bend(&mut self, beat: f64, place: f32) {
        self.send(tick(beat), MidiMessage::PitchBend { bend: PitchBend::from_f32(place) });
    }

    /// Sets the pitch wheel's range through registered parameter 0, and then deselects that.
    pub fn set_bend_range(&mut self, semitones: u8) {
        let [select_high, select_low, value_high, value_low] = [101, 100, 6, 38];
        let select = |number| [(select_high, number), (select_low, number)];
        let steps = [select(0), [(value_high, semitones), (value_low, 0)], select(127)];
        for (controller, value) in steps.concat() {
            let (controller, value) = (u8::into(controller), u8::into(value));
            self.send(0, MidiMessage::Controller { controller, value });
        }
    }

    fn send(&mut self, tick: u32, message: MidiMessage) {
        self.events.push((tick, TrackEventKind::Midi { channel: self.channel.into(), message }));
    }
}

/// A type 1 file.
pub fn write_file<'a>(tracks: impl IntoIterator<Item = Track<'a>>) -> Vec<u8> {
    write_events(tracks.into_iter().map(|Track { mut events, .. }| {
        // At one tick, a note must end and the wheel must move before the next note begins.
        let is_on = |kind: &TrackEventKind| {
            matches!(kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. })
        };
        events.sort_by_key(|(tick, kind)| (*tick, is_on(kind)));
        events
    }))
}

/// Writes a type 1 file from each track's (tick, event) list. An out-of-order event is delayed.
pub(crate) fn write_events<'a>(
    tracks: impl Iterator<Item = Vec<(u32, TrackEventKind<'a>)>>,
) -> Vec<u8> {
    let with_deltas = |events: Vec<_>| {
        let (mut now, end) = (0, (0, TrackEventKind::Meta(MetaMessage::EndOfTrack)));
        let event = |(tick, kind): (u32, _)| {
            let delta = tick.saturating_sub(now).min(0xfff_ffff);
            now += delta;
            TrackEvent { delta: delta.into(), kind }
        };
        events.into_iter().chain([end]).map(event).collect()
    };
    let header = Header::new(Format::Parallel, Timing::Metrical(TICKS_PER_BEAT.into()));
    let (smf, mut bytes) = (Smf { header, tracks: tracks.map(with_deltas).collect() }, Vec::new());
    smf.write_std(&mut bytes).expect("writing to memory cannot fail");
    bytes
}
