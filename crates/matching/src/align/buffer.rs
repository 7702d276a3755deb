//! The part of a take that is being played.

use std::collections::VecDeque;

/// A sliding buffer of one channel of the take, or of one of its parts, starting at sample `first`.
#[derive(Clone, Default)]
pub struct SlidingBuffer {
    pub first: i64,
    pub samples: VecDeque<f32>,
}

impl SlidingBuffer {
    pub fn at(&self, index: i64) -> f32 {
        let Ok(place) = usize::try_from(index - self.first) else { return 0.0 };
        self.samples.get(place).copied().unwrap_or(0.0)
    }

    pub fn forget_before(&mut self, index: i64) {
        let count = (index - self.first).clamp(0, self.samples.len() as i64);
        self.samples.drain(..count as usize);
        self.first += count;
    }
}
