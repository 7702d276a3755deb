//! The second stage: from a frame's spectra to masks.
//!
//! Each folder's `mod.rs` lists the steps of a frame, with their costs. The other files hold the
//! maths, and know nothing of the scheduler.

pub(crate) mod drums;
pub(crate) mod kit;
pub(crate) mod lead;
pub(crate) mod masker;
pub(crate) mod masks;
pub(crate) mod shape;
