//! The layers of Trisect's neural networks. None allocates once it is built, so all can run on an
//! audio thread. `training/layers.py` has the same layers in JAX.
//!
//! This crate is internal: none of it is promised.
//!
//! Activations are tables, stored row after row. A row is a key, a bin or a frame, and all the rows
//! of a table share a layer's weights.

mod cells;
mod dense;
mod gru;
mod layer;
mod pointwise;
mod recurrent;
pub mod table;
mod weights;

pub use cells::{CHANNELS, Cells};
pub use dense::{Dense, Input, PANEL};
pub use gru::Gru;
pub use layer::Layer;
pub use pointwise::Pointwise;
pub use recurrent::Recurrent;
pub use weights::{WeightFile, Weights};
