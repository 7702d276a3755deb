//! When frames are complete, and what the steps of their work cost.
//!
//! A frame's work is spread over the hop that follows it, in proportion to the samples that pass.
//! It sees only the settings and the samples from when it began, so the blocks that a host cuts
//! change when a step runs, and never its result.

use crate::geometry::Geometry;

/// The cost of one simple pass over a bin, in [`Work`](trisect_dsp::schedule::Work) units.
pub(crate) const BIN_COST: usize = 12;
/// The cost for each sample of a forward or inverse FFT with its window.
pub(crate) const FFT_COST: usize = 48;

/// Counts a stream's samples into hops. Frames are centred on multiples of the hop, on the timeline.
pub(crate) struct Clock {
    pub hop: usize,
    /// How far past a multiple of the hop a frame ends.
    offset: usize,
    /// The samples since the last frame was complete.
    pub elapsed: usize,
    /// That frame's number on the timeline.
    pub frame: i64,
    /// The samples since the start.
    pub heard: usize,
}

impl Clock {
    pub fn new(geometry: &Geometry) -> Self {
        let (hop, offset) = (geometry.hop, geometry.analysis.len() / 2 % geometry.hop);
        let mut clock = Self { hop, offset, elapsed: 0, frame: 0, heard: 0 };
        clock.start(0);
        clock
    }

    /// `position` is that of the next sample.
    pub fn start(&mut self, position: i64) {
        let (position, hop) = (position.wrapping_sub(self.offset as i64), self.hop as i64);
        (self.frame, self.elapsed) = (position.div_euclid(hop), position.rem_euclid(hop) as usize);
        self.heard = 0;
    }

    /// The samples that the next frame still needs.
    pub fn missing(&self) -> usize {
        self.hop - self.elapsed
    }

    /// Steps past no more samples than are missing.
    pub fn advance(&mut self, len: usize) {
        self.elapsed += len;
        self.heard = self.heard.saturating_add(len);
    }

    /// Starts the next hop if this one is over. Returns whether it did.
    pub fn wrap(&mut self) -> bool {
        let is_over = self.elapsed == self.hop;
        if is_over {
            (self.frame, self.elapsed) = (self.frame.wrapping_add(1), 0);
        }
        is_over
    }
}
