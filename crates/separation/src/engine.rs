//! What the separator asks of each split.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;

use crate::Settings;
use crate::front_end::Source;
use crate::output::{Masks, Output};

/// All that an engine works with but does not own.
pub(crate) struct Context<'a> {
    /// The input, up to the end of the last frame.
    pub source: Source<'a>,
    pub memory: &'a mut MedianMemory,
    pub output: &'a mut Output,
}

/// One way to split a sound. It adds two of the parts to its output, and the other is what is left.
pub(crate) trait Engine: Send + Sync {
    /// Forgets all audio.
    fn reset(&mut self);

    /// Called when a frame is complete, with its number on the timeline. It takes the settings for
    /// that frame, and does whatever the very next sample needs.
    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context);

    /// The rest of that frame's work, which is spread over the next hop.
    fn work(&mut self, work: &mut Work, context: &mut Context);

    /// What the last frames of its output were made from.
    fn last_frames(&mut self) -> (&mut Stft, &Masks);
}
