//! Turns the note output's messages into nice-plug's events.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::NoteEvent;
use trisect_analysis::Message;

pub fn event(timing: u32, channel: u8, message: Message) -> NoteEvent<()> {
    let (voice_id, number) = (VoiceID::Wildcard, Channel::Number(channel));
    match message {
        Message::On(key, velocity) => {
            let velocity = f32::from(velocity) / 127.0;
            NoteEvent::NoteOn { timing, voice_id, channel: number, key: Key::Number(key), velocity }
        }
        Message::Off(key) => NoteEvent::NoteOff {
            timing,
            voice_id,
            channel: number,
            key: Key::Number(key),
            velocity: 0.0,
        },
        Message::Bend(bend) => {
            NoteEvent::MidiPitchBend { timing, channel, value: 0.5 + 0.5 * bend }
        }
    }
}
