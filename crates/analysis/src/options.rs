//! What to analyse, and how.

use std::ops::RangeInclusive;

use strum::{IntoStaticStr, VariantArray};
use trisect_dsp::format::Unsupported;

/// One result that an analyser can work out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Task {
    /// The frequency of A4.
    Tuning,
    /// The major or minor key that lasts longest.
    Key,
    /// The keys with their times.
    Keys,
    /// The melody's frequency, every 10 ms.
    Pitch,
    /// The strength of each pitch class, every 50 ms.
    Chroma,
    /// Chords with their times.
    Chords,
    /// The notes of a single line.
    Notes,
    /// Notes that sound together.
    Polyphony,
    /// Kicks, snares and cymbals.
    Hits,
    /// Beats a minute.
    Tempo,
    /// The time of each beat.
    Beats,
    /// The time of each bar line.
    Downbeats,
    /// The usual length of a bar.
    BeatsPerBar,
    /// Whether a beat has three even parts.
    Compound,
    /// The form. It needs the whole recording, so live analysis leaves it empty.
    Sections,
}

impl Task {
    /// Every task.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The task's key in `trisect analyze --json`.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// How notes that sound together are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PolyphonyMethod {
    /// By a network, which knows pianos best.
    #[default]
    Network,
    /// By the likelihood of each frame's spectral peaks, which needs no training.
    Likelihood,
}

/// How an analyser is set up. Start from [`Options::file`] or [`Options::live`].
#[derive(Clone, Debug)]
pub struct Options {
    /// What to work out. Results that these depend on may be reported too.
    pub tasks: Vec<Task>,
    /// Whether to decide as the audio arrives, in constant memory. A pitch is then final 100 ms
    /// after its time, and a chord after 500 ms.
    pub live: bool,
    /// The frequency of A4, in place of the estimate.
    pub tuning_hz: Option<f32>,
    /// The slowest and fastest tempo to consider, which settles whether it is half or double.
    pub bpm: Option<RangeInclusive<f32>>,
    /// Whether to spread a file's work over the threads of the current `rayon` pool. The results
    /// are the same. Live analysis always stays on the caller's thread.
    pub parallel: bool,
    /// The method for [`Task::Polyphony`].
    pub polyphony: PolyphonyMethod,
}

impl Options {
    /// The range of [`Self::tuning_hz`].
    pub const TUNING_HZ: RangeInclusive<f32> = 392.0..=494.0;
    /// The limits of [`Self::bpm`].
    pub const BPM: RangeInclusive<f32> = 20.0..=400.0;

    /// Decides once the whole recording has been analysed.
    pub fn file(tasks: &[Task]) -> Self {
        Self {
            tasks: tasks.to_vec(),
            live: false,
            tuning_hz: None,
            bpm: None,
            parallel: false,
            polyphony: PolyphonyMethod::default(),
        }
    }

    /// Decides as the audio arrives.
    pub fn live(tasks: &[Task]) -> Self {
        Self { live: true, ..Self::file(tasks) }
    }

    pub(crate) fn wants(&self, any_of: &[Task]) -> bool {
        any_of.iter().any(|task| self.tasks.contains(task))
    }
}

/// A request that lies outside the analyser's limits.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    /// The sample rate is outside 1 to 768 kHz.
    #[error("{}", Unsupported::SampleRate(*.0))]
    SampleRate(f32),
    /// The tuning is outside [`Options::TUNING_HZ`].
    #[error(
        "a tuning of {0} Hz is outside {low} to {high} Hz",
        low = Options::TUNING_HZ.start(), high = Options::TUNING_HZ.end()
    )]
    Tuning(f32),
    /// The range of tempi from the first to the second is empty, or outside [`Options::BPM`].
    #[error(
        "{0} to {1} bpm is not a range within {low} to {high}",
        low = Options::BPM.start(), high = Options::BPM.end()
    )]
    Bpm(f32, f32),
}
