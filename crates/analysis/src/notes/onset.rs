//! Whether a line's level rises as it does when a note is struck.

use std::collections::VecDeque;

use trisect_dsp::numbers::largest;

use crate::pitch::{Decided, Frame};

/// A rise of this many dB over 30 ms is a full onset.
const ONSET_DB: f32 = 6.0;
const FALL_WEIGHT: f32 = 0.6;
/// The frames on each side that a rise must be the largest of.
const ONSET_REACH: usize = 6;
/// A level that is already this many times what it was 50 ms before is still climbing.
const CLIMB: f32 = 1.2;

/// The frames that are looked at. The one being judged is in the middle.
pub const FRAMES: usize = 2 * ONSET_REACH + 5;
const MIDDLE: usize = FRAMES / 2;

pub struct Levels {
    powers: [f32; FRAMES],
    floor: f32,
}

impl Levels {
    pub fn new(frames: &VecDeque<Option<Decided>>, power: fn(&Frame) -> f32) -> Self {
        let powers =
            std::array::from_fn(|index| frames[index].as_ref().map_or(0.0, |d| power(&d.frame)));
        Self { powers, floor: 1e-3 * largest(powers) + 1e-20 }
    }

    /// Whether no rise nearby is sharper, and this is not a later stage of one slow attack.
    pub fn is_fresh_rise(&self) -> bool {
        let (before, earlier) = (self.powers[MIDDLE - 1], self.powers[MIDDLE - 6]);
        let is_climbing = before > CLIMB * earlier && earlier > self.floor;
        !is_climbing && self.rise(MIDDLE) >= largest((2..FRAMES - 2).map(|index| self.rise(index)))
    }

    /// From 0 to 1. A tongued or re-struck note may only dip, so the fall before the rise counts too.
    pub fn strength(&self) -> f32 {
        let rise = self.rise(MIDDLE).max(0.0);
        let fall = self.decibels(MIDDLE - 5, MIDDLE - 1).clamp(0.0, rise);
        ((rise + FALL_WEIGHT * fall) / ONSET_DB).min(1.0)
    }

    fn rise(&self, index: usize) -> f32 {
        self.decibels(index + 2, index - 1)
    }

    fn decibels(&self, of: usize, over: usize) -> f32 {
        10.0 * ((self.powers[of] + self.floor) / (self.powers[over] + self.floor)).log10()
    }
}
