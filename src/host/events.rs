//! Between nice-plug's transport and note events, and Trisect's own.

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::NoteEvent;
use trisect_analysis::Message;

use crate::audio::transport::{BarPlace, Transport};

/// `None` while the host is stopped, or does not say where it is.
pub fn playing(host: &nice_plug::prelude::Transport) -> Option<Transport> {
    let position = host.pos_samples().filter(|_| host.playing)?;
    let is_at_loop_start =
        host.loop_range_samples().is_some_and(|(start, _)| start.abs_diff(position) <= 2);
    Some(Transport { position, is_at_loop_start, bar: bar_place(host) })
}

fn bar_place(host: &nice_plug::prelude::Transport) -> Option<BarPlace> {
    let bpm = host.tempo.filter(|bpm| (1.0..10_000.0).contains(bpm))?;
    let number =
        |given: Option<i32>| u8::try_from(given.unwrap_or(4)).ok().filter(|&number| number > 0);
    let metre = [number(host.time_sig_numerator)?, number(host.time_sig_denominator)?];
    // Some hosts name an earlier bar line, or always the first.
    let past = host.pos_beats()? - host.bar_start_pos_beats().unwrap_or(0.0);
    let past = past.rem_euclid(4.0 * f64::from(metre[0]) / f64::from(metre[1]));
    past.is_finite().then_some(BarPlace { past_s: past * 60.0 / bpm, bpm, metre })
}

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
