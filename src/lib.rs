//! Trisect as a VST3 and CLAP plugin.
//!
//! The interface that this crate promises is the one that hosts see: plugin and parameter IDs,
//! ranges, buses and saved state. Its Rust interface is not promised.
//!
//! Imports point one way: `host`, `editor`, `listening`, `audio`, `settings`.

mod audio;
mod editor;
mod host;
mod listening;
mod settings;

#[doc(hidden)]
pub use host::standalone;
