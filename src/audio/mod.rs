//! What runs on the audio thread. Nothing here allocates, locks or waits once it is built.

pub mod notes;
pub mod processor;
pub mod tap;
pub mod transport;
