//! Cuts the frames that the melody's and the keyboard's networks share, and measures each once.

use super::front_end::{Framer, HOP, Hop};
use super::peaks::{Peak, PeakFinder};
use super::pitch_views::{BINS, Features, LONG_WINDOW, VIEWS, Views};

/// A frame reaches 40 ms to each side: two periods of the lowest pitch.
pub const HALF_HOPS: usize = 4;
pub const FRAME_LEN: usize = 2 * HALF_HOPS * HOP;
const LONG_HALF_HOPS: usize = LONG_WINDOW.div_ceil(2 * HOP);
/// The networks run on every other hop.
pub const EVERY_HOPS: usize = 2;

/// What was measured of the frame that ends with one hop.
pub struct PitchFrame {
    /// The frame's centre, in hops. It is negative for the first few.
    centre: i64,
    peaks: Vec<Peak>,
    views: Views,
}

impl PitchFrame {
    /// Makes it as it is before the start of a stream.
    pub fn clear(&mut self) {
        self.centre = -1;
    }

    /// `None` while the frame's centre lies before the start of the stream.
    pub fn peaks(&self) -> Option<&[Peak]> {
        (self.centre >= 0).then_some(&self.peaks)
    }

    /// The networks' input, if they run on this frame.
    pub fn views(&self) -> Option<&Views> {
        (self.centre >= 0 && self.centre % EVERY_HOPS as i64 == 0).then_some(&self.views)
    }
}

pub struct PitchFrontEnd {
    /// It is long enough for the longest window. The frame is its newest [`FRAME_LEN`] samples.
    framer: Framer,
    finder: PeakFinder,
    features: Features,
}

impl PitchFrontEnd {
    pub fn new() -> Self {
        Self {
            framer: Framer::new(LONG_HALF_HOPS),
            finder: PeakFinder::new(1024, 5000.0).without_floor(),
            features: Features::new(),
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.framer.reset();
        self.features.reset();
    }

    /// A frame for [`Self::push`] to fill.
    pub fn blank(&self) -> PitchFrame {
        PitchFrame { centre: -1, peaks: self.peak_buffer(), views: [[0.0; VIEWS]; BINS] }
    }

    pub fn peak_buffer(&self) -> Vec<Peak> {
        self.finder.peak_buffer()
    }

    pub fn push(&mut self, hop: &Hop, frame: &mut PitchFrame) {
        self.framer.push(hop, 1);
        frame.centre = self.framer.centre + (LONG_HALF_HOPS - HALF_HOPS) as i64;
        let [samples, long] = [FRAME_LEN, LONG_WINDOW].map(|len| self.framer.newest(len));
        if frame.centre >= 0 {
            self.finder.find(samples, &mut frame.peaks);
        }
        if frame.views().is_some() {
            self.features.update(samples, long, &frame.peaks, &mut frame.views);
        }
    }
}
