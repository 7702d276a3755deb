//! What several analysers share: samples at 16 kHz, spectral peaks and log-frequency spectra.

pub(crate) mod front_end;
pub(crate) mod peaks;
pub(crate) mod pitch_frames;
pub(crate) mod pitch_views;
