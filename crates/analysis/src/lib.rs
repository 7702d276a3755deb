//! Says what is played: pitch, tuning, chords, keys, notes, hits, beats, bars and sections.
//!
//! ```
//! use trisect_analysis::{Analyser, Options, PolyphonyMethod, Task};
//!
//! let tone: Vec<f32> = (0..48_000).map(|n| (n as f32 * 0.0576).sin()).collect();
//! let mut analyser = Analyser::new(48_000.0, &Options::file(&[Task::Pitch]))?;
//! analyser.push(&[tone]);
//! assert_eq!(analyser.finish().pitch[50].hz.round(), 440.0);
//! # Ok::<(), trisect_analysis::Error>(())
//! ```

mod analyser;
mod chart;
mod features;
mod follower;
mod harmony;
mod hits;
mod hop_analysers;
mod midi;
mod notes;
mod options;
mod pitch;
mod report;
mod rhythm;
#[doc(hidden)]
pub mod spectrogram;
mod theory;
#[cfg(feature = "training")]
#[doc(hidden)]
pub mod training;
mod velocity;
mod whole_file;

pub use analyser::Analyser;
pub use chart::Bar;
pub use follower::{Cue, Follower, Message, Role};
pub use hits::Drum;
pub use options::{Error, Options, PolyphonyMethod, Task};
pub use report::{ChordSpan, ChromaFrame, Hit, KeySpan, Note, PitchPoint, Report, Section};
pub use theory::{Chord, Key, Quality, hz_to_midi, midi_to_hz, note_name};
