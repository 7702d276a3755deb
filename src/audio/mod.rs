//! What runs on the audio thread. Nothing here allocates, locks or waits once it is built.

mod filter;
mod glide;
mod mixer;
pub mod notes;
pub mod processor;
pub mod tap;
mod tone;
pub mod transport;

/// The most samples that go through the stages at a time.
const CHUNK: usize = 256;
