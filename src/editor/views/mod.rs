//! The parts of the window, one to a file.

pub mod corners;
pub mod footer;
pub mod harmony;
pub mod harmony_panel;
pub mod header;
pub mod note_bar;
pub mod output_meter;
pub mod pitch;
pub mod preset_menu;
pub mod separation;
pub mod strips;
pub mod tone;
