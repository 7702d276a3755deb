//! Whether a line's level rises as it does when a note is struck.

use trisect_dsp::numbers::largest;

/// The frames that are kept before the one being judged, and after it.
const BEHIND: usize = 9;
pub const AHEAD: usize = 8;
/// A rise is measured over this many frames: 30 ms.
const SPAN: usize = 3;
/// A rise of this many dB is a full attack.
const FULL_DB: f32 = 6.0;
/// A tongued or bowed note may only dip, so the fall over this many frames before counts too.
const FALL_FRAMES: usize = 4;
const FALL_WEIGHT: f32 = 0.6;
/// A leap takes the level this far over all that came just before. Beating never does that.
const LEAP_DB: f32 = 5.0;

/// The powers of the frames around the one being judged.
#[derive(Default)]
pub struct Levels {
    powers: [f32; BEHIND + 1 + AHEAD],
    /// 30 dB under the loudest of them, so that a rise within near silence counts for nothing.
    floor: f32,
}

impl Levels {
    /// Takes the frame that is [`AHEAD`] of the one to be judged.
    pub fn push(&mut self, power: f32) {
        self.powers.rotate_left(1);
        self.powers[BEHIND + AHEAD] = power;
        self.floor = 1e-3 * largest(self.powers) + 1e-20;
    }

    /// From 0 to 1: the strongest rise that this frame is part of.
    pub fn attack(&self) -> f32 {
        let from = |start: usize| {
            let rise = self.decibels(self.powers[start + SPAN], self.powers[start]).max(0.0);
            let fall = self.decibels(self.powers[start - FALL_FRAMES], self.powers[start]);
            rise + FALL_WEIGHT * fall.clamp(0.0, rise)
        };
        (largest((BEHIND - SPAN..=BEHIND).map(from)) / FULL_DB).min(1.0)
    }

    /// Whether a leap started this many frames ago, and no higher one in the frame after that.
    pub fn leaps(&self, ago: usize) -> bool {
        let [here, next] = [BEHIND - ago - 1, BEHIND - ago].map(|start| {
            self.decibels(self.powers[start + SPAN], largest(self.powers[..=start].iter().copied()))
        });
        here > LEAP_DB && here >= next
    }

    fn decibels(&self, power: f32, over: f32) -> f32 {
        10.0 * ((power + self.floor) / (over + self.floor)).log10()
    }
}
