//! The Shape split: harmonic-percussive source separation (HPSS) by median filters, with a residual.

mod estimator;
mod mask;
mod partials;
pub(crate) mod stage;
mod steering;
mod sustain;
mod two_pass;

use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;

use self::stage::Stage;
pub(crate) use self::two_pass::TwoPass;
use crate::Settings;
use crate::engine::{Context, Engine};
use crate::geometry::Geometry;
use crate::output::Masks;

/// Shape in Live, and the plain layout. Neither has latency to spare, so a frame is split at once.
pub(crate) struct OnePass(Stage);

impl OnePass {
    pub fn new(geometry: &Geometry, channels: usize, memory: &mut MedianMemory) -> Self {
        Self(Stage::new(geometry, channels, !geometry.is_textbook, memory))
    }
}

impl Engine for OnePass {
    fn reset(&mut self) {
        self.0.reset();
    }

    fn begin(&mut self, _: i64, settings: &Settings, context: &mut Context) {
        let (Self(stage), work) = (self, &mut Work::all());
        stage.begin(settings);
        stage.estimate(work, context.source, None, context.memory);
        context.output.add(work, &mut stage.stft, &stage.masks.due, 0);
    }

    fn work(&mut self, work: &mut Work, context: &mut Context) {
        self.0.prepare(work, context.memory);
    }

    fn last_frames(&mut self) -> (&mut Stft, &Masks) {
        (&mut self.0.stft, &self.0.masks)
    }
}
