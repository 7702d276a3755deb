//! What runs on the audio thread. Nothing here allocates, locks or waits once it is built.

mod glide;
mod mixer;
pub mod processor;
pub mod tap;
