//! The two kinds of layer that every network here is made of. Neither allocates once built.
//! `training/layers.py` has their twins.

mod cells;
mod recurrent;

pub(crate) use cells::{CHANNELS, Cells};
pub(crate) use recurrent::Recurrent;
