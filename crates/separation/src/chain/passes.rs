//! The STFT, a split and synthesis, in that order.

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::{Framing, Source, Stft};

use crate::splits::masker::Masker;
use crate::synthesis::Synthesis;
use crate::{Layout, Settings};

/// All that the passes work with but do not own.
pub(crate) struct Context<'a> {
    /// The input, up to the end of the last frame.
    pub source: Source<'a>,
    pub memory: &'a mut MedianMemory,
    pub synthesis: &'a mut Synthesis,
}

/// One trip through the three stages, or Studio Shape's two.
pub(crate) trait Passes: Send + Sync {
    /// Forgets all audio.
    fn reset(&mut self);

    /// Called when a frame is complete, with its number on the timeline. It takes the settings for
    /// that frame, and does whatever the very next sample needs.
    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context);

    /// The rest of that frame's work, which is spread over the next hop.
    fn work(&mut self, work: &mut Work, context: &mut Context);
}

pub(crate) struct OnePass {
    stft: Stft,
    masker: Box<dyn Masker>,
    /// Studio's frames wait this many samples, in which their work is spread out. The other layouts
    /// have no latency to spare, so they split a frame at once.
    wait: Option<usize>,
}

impl OnePass {
    pub fn new(
        layout: Layout,
        framing: &Framing,
        latency: usize,
        stft: Stft,
        masker: Box<dyn Masker>,
    ) -> Self {
        let wait = (layout == Layout::Studio).then(|| latency - framing.latency());
        Self { stft, masker, wait }
    }

    fn split(&mut self, work: &mut Work, context: &mut Context, delay: usize) {
        self.stft.analyse(work, context.source);
        let masks = self.masker.estimate(work, &self.stft.spectra(), context.memory);
        context.synthesis.add(work, &mut self.stft, masks, [1.0; 2], delay);
    }
}

impl Passes for OnePass {
    fn reset(&mut self) {
        self.stft.reset();
        self.masker.reset();
    }

    fn begin(&mut self, frame: i64, settings: &Settings, context: &mut Context) {
        self.masker.begin(frame, settings);
        if self.wait.is_none() {
            self.split(&mut Work::all(), context, 0);
        }
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        if let Some(wait) = self.wait {
            self.split(work, context, wait - context.source.age);
        }
        self.masker.prepare(work, context.memory);
    }
}
