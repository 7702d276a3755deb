//! What differs between systems and hosts: the native window, and its size.

#[cfg(target_os = "linux")]
pub mod frame_clock;
pub mod host_resize;
pub mod sizing;
pub mod window;
