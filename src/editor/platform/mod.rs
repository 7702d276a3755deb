//! What differs between systems and hosts. Each system's file has the same two things:
//!
//! - `Guest`, which lives as long as the window, leaves key presses to the host unless the user
//!   is typing, and drags files out of the window;
//! - `RESIZES_BY_MAIL`, whether resize requests reach the host through the queue in [`mail`].

pub mod dialog;
pub mod fonts;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(target_os = "macos")]
mod macos_drag;
#[cfg(target_os = "macos")]
mod macos_frames;
pub mod mail;
mod pinning;
pub mod sizing;
pub mod window;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;
#[cfg(target_os = "linux")]
mod xdnd;

#[cfg(target_os = "macos")]
pub use macos::{Guest, RESIZES_BY_MAIL};
#[cfg(windows)]
pub use windows::{Guest, RESIZES_BY_MAIL};
#[cfg(target_os = "linux")]
pub use x11::{Guest, RESIZES_BY_MAIL};

/// What the pointer carries during a drag, as a PNG.
#[cfg(not(target_os = "linux"))]
const DRAG_PICTURE: &[u8] = include_bytes!("clip.png");
