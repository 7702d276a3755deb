//! The plugin classes, and the entry points of both formats, with a guard between the host and nice-plug's wrappers.
//!
//! nice-plug 0.4.2 trusts a host to pass every bus and channel that the plugin declared. Hosts
//! leave out the ones they do not use, and the wrappers then skip the block, read past the host's
//! array, or write through a null pointer. The guards hand them a complete set on every call.
//! They also report the tail before the first block, when the wrappers would say zero.

#![allow(unsafe_code, reason = "these are C interfaces")]

mod buses;
mod clap;
mod clap_events;
mod creation;
mod events;
mod plugin;
mod positions;
mod remote_pages;
mod restart;
#[doc(hidden)]
pub mod standalone;
mod vst3;
mod vst3_edits;
mod vst3_factory;
mod vst3_handler;
