//! Compares the input's level with the threshold.

use crate::features::front_end::Pair;

/// The time constant of the level. It is short enough for a hi-hat, and smooths the ripple of hum.
const LEVEL_S: f32 = 0.01;
/// It closes once the power has stayed under this share of the threshold's (5 dB) for this long,
/// which bridges the period of the lowest note.
const CLOSING: f32 = 0.316;
const HOLD_S: f32 = 0.04;

pub(super) struct Gate {
    rate: f32,
    /// These three are mean squares.
    threshold: f32,
    power: f32,
    highest: f32,
    /// The samples since the level last kept it open, and how many of those close it.
    pub quiet_for: usize,
    hold: usize,
}

impl Gate {
    pub fn new(sample_rate: f32) -> Self {
        let rate = 1.0 / (LEVEL_S * sample_rate);
        Self {
            rate,
            threshold: 0.0,
            power: 0.0,
            highest: 0.0,
            quiet_for: usize::MAX,
            hold: (HOLD_S * sample_rate) as usize,
        }
    }

    pub fn reset(&mut self) {
        (self.power, self.quiet_for) = (0.0, usize::MAX);
    }

    pub fn set_threshold(&mut self, level_db: f32) {
        self.threshold = 10f32.powf(level_db / 10.0);
    }

    /// The highest RMS amplitude since the last call.
    pub fn take_level(&mut self) -> f32 {
        std::mem::take(&mut self.highest).sqrt()
    }

    pub fn is_open(&self) -> bool {
        self.quiet_for <= self.hold
    }

    #[inline]
    pub fn push(&mut self, [left, right]: Pair) {
        // The offset keeps silence from decaying into denormals.
        self.power += self.rate * (0.5 * (left * left + right * right) + 1e-24 - self.power);
        self.highest = self.highest.max(self.power);
        let least = if self.is_open() { CLOSING * self.threshold } else { self.threshold };
        self.quiet_for = if self.power < least { self.quiet_for.saturating_add(1) } else { 0 };
    }
}
