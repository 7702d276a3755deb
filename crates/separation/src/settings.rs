//! The controls that can change while audio runs.

use std::ops::RangeInclusive;

/// How the sound is split. No setting changes the latency. Start from `Settings::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The separation factor β: how many times one median must exceed the other to claim a bin.
    pub beta: f32,
    /// The length of the median along time.
    pub time_s: f32,
    /// The length of the median along frequency.
    pub frequency_hz: f32,
    /// From 0 for Wiener masks to 1 for binary masks.
    pub hardness: f32,
    /// From 0 for the medians alone to 1 for the learned drum mask. The plain layout ignores it.
    pub drum_focus: f32,
    /// One mask for both channels. More than two channels always share one.
    pub stereo_link: bool,
}

impl Settings {
    /// The range of [`Self::beta`].
    pub const BETA: RangeInclusive<f32> = 1.0..=10.0;
    /// The range of [`Self::time_s`].
    pub const TIME_S: RangeInclusive<f32> = 0.02..=2.0;
    /// The range of [`Self::frequency_hz`].
    pub const FREQUENCY_HZ: RangeInclusive<f32> = 20.0..=4000.0;

    /// Brings every value into its range. NaN becomes the default.
    pub(crate) fn clamped(self) -> Self {
        let clamp = |value: f32, range: RangeInclusive<f32>, default: f32| {
            if value.is_nan() { default } else { value.clamp(*range.start(), *range.end()) }
        };
        let default = Self::default();
        Self {
            beta: clamp(self.beta, Self::BETA, default.beta),
            time_s: clamp(self.time_s, Self::TIME_S, default.time_s),
            frequency_hz: clamp(self.frequency_hz, Self::FREQUENCY_HZ, default.frequency_hz),
            hardness: clamp(self.hardness, 0.0..=1.0, default.hardness),
            drum_focus: clamp(self.drum_focus, 0.0..=1.0, default.drum_focus),
            stereo_link: self.stereo_link,
        }
    }
}

impl Default for Settings {
    /// The lengths are the pair that scores best across both modes in `docs/measurements.md`.
    fn default() -> Self {
        Self {
            beta: 2.0,
            time_s: 0.3,
            frequency_hz: 350.0,
            hardness: 0.0,
            drum_focus: 0.0,
            stereo_link: true,
        }
    }
}
