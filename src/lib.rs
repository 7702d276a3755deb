//! Trisect as a VST3 and CLAP plugin.
//!
//! The interface that this crate promises is the one that hosts see: plugin and parameter IDs,
//! ranges, buses and saved state. Its Rust interface is not promised.

mod controls;
mod editor;
mod formats;
mod glide;
mod mixer;
mod plugin;
mod processor;
#[doc(hidden)]
pub mod standalone;
mod state;
mod tap;
mod units;
