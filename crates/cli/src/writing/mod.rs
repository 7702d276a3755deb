//! What the commands write: audio files, files that appear only when whole, and standard output.

pub mod audio;
mod flac;
mod flac_frame;
pub mod folder;
pub mod receipt;
pub mod staged;
pub mod text;
mod wav;
mod wav_metadata;
