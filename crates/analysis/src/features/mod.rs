//! What several analysers share: the samples at 16 kHz, spectral peaks, and the spectra on a pitch axis.

pub(crate) mod front_end;
pub(crate) mod peaks;
pub(crate) mod pitch_frames;
pub(crate) mod pitch_views;
