//! The parts of the window, one to a file.

pub mod footer;
pub mod harmony;
pub mod harmony_panel;
pub mod header;
pub mod pitch;
pub mod separation;
pub mod strips;
