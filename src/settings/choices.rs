//! The plugin's classes, and the controls that choose one of a few things.

use nice_plug::prelude::*;
use trisect_analysis::Role;
use trisect_separation::{Layout, Split};

/// The plugins in the bundle, in the order in which hosts list them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    /// `Trisect`.
    Insert,
    /// `Trisect Multi-Out`, with an output for each part.
    MultiOut,
    /// `Trisect MIDI`, with a note output.
    Midi,
}

impl Class {
    pub(crate) const ALL: [Self; 3] = [Self::Insert, Self::MultiOut, Self::Midi];
}

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum Mode {
    #[id = "live"]
    Live,
    #[id = "studio"]
    Studio,
}

impl Mode {
    pub fn layout(self) -> Layout {
        match self {
            Self::Live => Layout::Live,
            Self::Studio => Layout::Studio,
        }
    }
}

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum SplitChoice {
    #[id = "shape"]
    Shape,
    #[id = "lead"]
    Lead,
    #[id = "kit"]
    Kit,
}

impl SplitChoice {
    pub fn split(self) -> Split {
        Split::ALL[self as usize]
    }

    /// What the window calls the strips. Their parameters keep Shape's names.
    pub const fn labels(self) -> [&'static str; 3] {
        match self {
            Self::Shape => ["Harmonic", "Percussive", "Residual"],
            Self::Lead => ["Lead", "Drums", "Backing"],
            Self::Kit => ["Kick", "Snare", "Cymbals"],
        }
    }
}

#[derive(Clone, Copy, Debug, Enum, PartialEq)]
pub enum MidiOut {
    #[id = "melody"]
    Melody,
    #[id = "chords"]
    Chords,
    #[id = "drums"]
    Drums,
}

impl MidiOut {
    pub fn role(self) -> Role {
        match self {
            Self::Melody => Role::Melody,
            Self::Chords => Role::Chords,
            Self::Drums => Role::Drums,
        }
    }
}
