//! Says when a frame is complete.

use super::Framing;

/// Counts a stream's samples into hops. Frames are centred on multiples of the hop, on the timeline.
pub struct Clock {
    /// In samples.
    pub hop: usize,
    /// How far past a multiple of the hop a frame ends.
    offset: usize,
    /// The samples since the last frame was complete.
    pub elapsed: usize,
    /// That frame's number on the timeline.
    pub frame: i64,
    pub(super) since_start: usize,
}

impl Clock {
    /// At the start of the timeline.
    pub fn new(framing: &Framing) -> Self {
        let (hop, offset) = (framing.hop, framing.analysis.len() / 2 % framing.hop);
        let mut clock = Self { hop, offset, elapsed: 0, frame: 0, since_start: 0 };
        clock.start(0);
        clock
    }

    /// `position` is that of the next sample.
    pub fn start(&mut self, position: i64) {
        let (position, hop) = (position.wrapping_sub(self.offset as i64), self.hop as i64);
        (self.frame, self.elapsed) = (position.div_euclid(hop), position.rem_euclid(hop) as usize);
        self.since_start = 0;
    }

    /// The samples that the next frame still needs.
    pub fn missing(&self) -> usize {
        self.hop - self.elapsed
    }

    /// Steps past no more samples than are missing.
    pub fn advance(&mut self, len: usize) {
        self.elapsed += len;
        self.since_start = self.since_start.saturating_add(len);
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
