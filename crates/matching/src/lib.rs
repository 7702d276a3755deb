//! Compares music with music, after chapters 3, 4 and 7 of Müller's Fundamentals of Music
//! Processing. This crate serves the `trisect` tool: its Rust interface is not promised.

pub mod align;
mod chroma;
pub mod find;
mod landmarks;
pub mod thumbnail;
