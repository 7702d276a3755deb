//! Drum Focus: a learned mask for the drums, for Shape and Lead.

mod features;
mod focus;
mod low_end;
mod model;
mod neighbours;

use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::median::MedianMemory;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;

pub(crate) use self::focus::Focus;
use crate::front_end::{Lengths, Medians, Source};
use crate::geometry::Geometry;
use crate::output::extend_upwards;
use crate::schedule::BIN_COST;

/// The front end of Lead: an STFT, its medians at fixed lengths, and Drum Focus.
pub(crate) struct Drums {
    geometry: Geometry,
    pub stft: Stft,
    lengths: Lengths,
    pub medians: Medians,
    pub focus: Focus,
}

impl Drums {
    pub fn new(
        geometry: &Geometry,
        channels: usize,
        lengths: Lengths,
        memory: &mut MedianMemory,
    ) -> Self {
        Self {
            geometry: geometry.clone(),
            stft: geometry.stft(channels),
            lengths,
            medians: Medians::new(geometry, lengths, memory),
            focus: Focus::new(geometry, channels),
        }
    }

    pub fn reset(&mut self) {
        self.stft.reset();
        self.medians.reset();
        self.focus.reset();
    }

    /// Comes before each [`Self::estimate`].
    pub fn begin(&mut self) {
        self.medians.begin(self.lengths);
    }

    /// Takes a new frame as far as the medians.
    pub fn hear(&mut self, work: &mut Work, source: Source, memory: &mut MedianMemory) {
        source.transform(work, &mut self.stft);
        self.medians.update(work, self.stft.spectra(0..self.stft.channels()).newest(), memory);
    }

    /// Takes a new frame, and writes the drums' share of each bin of the one that is due.
    pub fn estimate(
        &mut self,
        work: &mut Work,
        source: Source,
        memory: &mut MedianMemory,
        shares: &mut [f32],
    ) {
        self.hear(work, source, memory);
        let (spectra, width) = (self.stft.spectra(0..self.stft.channels()), self.medians.width());
        self.focus.observe(work, &spectra, &self.medians);
        if work.step(2 * BIN_COST * width) {
            let bins = shares.iter_mut().zip(&self.focus.logits[..width]);
            vectorize!(|_| for (share, &logit) in bins {
                *share = sigmoid(logit);
            });
            extend_upwards(shares, width);
        }
    }

    /// Does what can be done for the next frame.
    pub fn prepare(&mut self, work: &mut Work, memory: &mut MedianMemory) {
        self.medians.prepare(work, memory);
        if self.geometry.causal {
            self.focus.prepare(work);
        }
    }
}
