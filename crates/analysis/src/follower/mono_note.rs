//! The one note that a melody has sounding, and its bend.

use std::ops::RangeInclusive;

use super::Message;
use crate::midi::BEND_SEMITONES;

/// A smaller change of bend than this is not sent.
const LEAST_BEND: f32 = 0.02;

#[derive(Default)]
pub struct MonoNote {
    /// The key that was sent.
    pub key: Option<u8>,
    bend: f32,
}

impl MonoNote {
    /// Ends any note, and starts the one nearest to a pitch if that is among the `keys`.
    pub fn strike(
        &mut self,
        midi: f32,
        velocity: u8,
        keys: &RangeInclusive<u8>,
        mut send: impl FnMut(Message),
    ) {
        self.release(&mut send);
        if std::mem::take(&mut self.bend) != 0.0 {
            send(Message::Bend(0.0));
        }
        self.key = Some(midi.round().clamp(0.0, 127.0) as u8).filter(|key| keys.contains(key));
        self.key.inspect(|&key| send(Message::On(key, velocity)));
    }

    pub fn release(&mut self, send: impl FnOnce(Message)) {
        if let Some(key) = self.key.take() {
            send(Message::Off(key));
        }
    }

    /// Bends the note to a pitch, unless that is out of reach.
    pub fn bend_to(&mut self, midi: f32, send: impl FnOnce(Message)) {
        let Some(key) = self.key else { return };
        let bend = (midi - f32::from(key)) / BEND_SEMITONES;
        if bend.abs() <= 1.0 && (bend - self.bend).abs() > LEAST_BEND {
            self.bend = bend;
            send(Message::Bend(bend));
        }
    }
}
