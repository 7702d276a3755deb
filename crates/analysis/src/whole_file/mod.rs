//! The passes that need a whole recording. They allocate freely, and never run at a live hop.

mod excerpt;
#[cfg(feature = "sections")]
pub(crate) mod sections;
pub(crate) mod timbre;
mod vibrato;
