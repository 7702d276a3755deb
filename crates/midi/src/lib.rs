//! Tempo maps, and the reading and writing of Standard MIDI Files. This crate is internal: none of
//! it is promised.

mod grid;
mod repair;
mod score;
mod track;

pub use grid::{Grid, HostBar, quarters_in_a_beat};
pub use midly::MetaMessage;
pub use score::{MidiNote, Score};
pub use track::{Track, write_file};

/// General MIDI's channel 10, counted from zero.
pub const DRUM_CHANNEL: u8 = 9;
/// The ticks in a quarter note, in every file that is written.
const TICKS_PER_BEAT: u16 = 960;
