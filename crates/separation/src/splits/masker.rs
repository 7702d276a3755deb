//! What every split does.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Spectra;

use super::masks::Masks;
use crate::Settings;

/// It masks two of the parts, and the third is what those leave of the input.
pub(crate) trait Masker: Send + Sync {
    /// Forgets all audio.
    fn reset(&mut self);

    /// Starts a frame, with its number on the timeline and the settings that hold for all of it.
    fn begin(&mut self, frame: i64, settings: &Settings);

    /// Works out the masks of the frame that is due.
    fn estimate(&mut self, work: &mut Work, spectra: &Spectra, memory: &mut MedianMemory)
    -> &Masks;

    /// Does what can be done ahead for the next frame.
    fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory);
}
