//! The controls that can change while audio runs.

use std::ops::RangeInclusive;

/// What the three parts are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Split {
    /// Harmonic, percussive and residual.
    #[default]
    Shape,
    /// The singer or leading line, the drums, and the backing.
    Lead,
    /// For a drum track: kick, snare and cymbals. Toms and claps go with the snare.
    Kit,
}

impl Split {
    /// Every split.
    pub const ALL: &[Self] = &[Self::Shape, Self::Lead, Self::Kit];

    /// What each of [`Part::ALL`](crate::Part::ALL) holds, in lower case.
    pub const fn part_names(self) -> [&'static str; 3] {
        match self {
            Self::Shape => ["harmonic", "percussive", "residual"],
            Self::Lead => ["lead", "drums", "backing"],
            Self::Kit => ["kick", "snare", "cymbals"],
        }
    }
}

/// How the sound is split. No setting changes the latency. Start from `Settings::default()`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// What the parts are. A change is heard after the latency, as a cross-fade. The settings from
    /// [`Self::beta`] to [`Self::low_limit_hz`] belong to [`Split::Shape`], which is also the only
    /// split that the plain layout has.
    pub split: Split,
    /// Whether [`Split::Lead`] takes only singing, rap and speech. Otherwise it takes an
    /// instrument's leading line where nobody sings.
    pub voice_only: bool,
    /// The separation factor β: how many times one median must exceed the other to claim a bin.
    pub beta: f32,
    /// The length of the median along time, and so how long a hit stays percussive.
    pub time_s: f32,
    /// The length of the median along frequency.
    pub frequency_hz: f32,
    /// From 0 for Wiener masks to 1 for binary masks.
    pub hardness: f32,
    /// The network's say in [`Split::Shape`]. At 0 the medians decide alone, and it does not run.
    /// The plain layout ignores it.
    pub refine: f32,
    /// From 0 to split by shape to 1 for the learned drum mask. The plain layout ignores it.
    pub drum_focus: f32,
    /// One mask for both channels. More than two channels always share one.
    pub stereo_link: bool,
    /// How much the percussive median is favoured over the harmonic one, in decibels.
    pub balance_db: f32,
    /// Above zero it raises β in the treble and lowers it in the bass, by up to four times and never
    /// under one. Below zero it does the reverse.
    pub tilt: f32,
    /// All under this frequency stays harmonic. Zero is off.
    pub low_limit_hz: f32,
}

impl Settings {
    /// The range of [`Self::beta`].
    pub const BETA: RangeInclusive<f32> = 1.0..=10.0;
    /// The range of [`Self::time_s`].
    pub const TIME_S: RangeInclusive<f32> = 0.02..=2.0;
    /// The range of [`Self::frequency_hz`].
    pub const FREQUENCY_HZ: RangeInclusive<f32> = 20.0..=4000.0;
    /// The range of [`Self::balance_db`].
    pub const BALANCE_DB: RangeInclusive<f32> = -12.0..=12.0;
    /// The range of [`Self::tilt`].
    pub const TILT: RangeInclusive<f32> = -1.0..=1.0;
    /// The range of [`Self::low_limit_hz`].
    pub const LOW_LIMIT_HZ: RangeInclusive<f32> = 0.0..=500.0;

    /// Whether a network is at work that remembers a song through its gaps.
    pub(crate) fn is_learned(&self) -> bool {
        self.drum_focus > 0.0 || self.split != Split::Shape
    }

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
            refine: clamp(self.refine, 0.0..=1.0, default.refine),
            drum_focus: clamp(self.drum_focus, 0.0..=1.0, default.drum_focus),
            balance_db: clamp(self.balance_db, Self::BALANCE_DB, default.balance_db),
            tilt: clamp(self.tilt, Self::TILT, default.tilt),
            low_limit_hz: clamp(self.low_limit_hz, Self::LOW_LIMIT_HZ, default.low_limit_hz),
            ..self
        }
    }
}

impl Default for Settings {
    /// The lengths are the pair that scores best across both modes in `docs/measurements.md`.
    fn default() -> Self {
        Self {
            split: Split::Shape,
            voice_only: false,
            beta: 2.0,
            time_s: 0.3,
            frequency_hz: 350.0,
            hardness: 0.0,
            refine: 1.0,
            drum_focus: 0.0,
            stereo_link: true,
            balance_db: 0.0,
            tilt: 0.0,
            low_limit_hz: 0.0,
        }
    }
}
