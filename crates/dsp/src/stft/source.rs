//! The input of an STFT: delay lines of clean samples, and a frame's place in them.

use std::ops::RangeInclusive;

use super::Clock;
use crate::delay::DelayLine;
use crate::vectorize;

/// Samples outside these sizes count as silence: ±200 dB from full scale. That keeps NaN out of
/// the medians, and overflow and denormals out of every square and product.
const AUDIBLE: RangeInclusive<f32> = 1e-10..=1e10;

/// False for a sample that counts as silence.
#[inline(always)]
pub fn is_audible(sample: &f32) -> bool {
    (sample.abs() >= *AUDIBLE.start()) & (sample.abs() <= *AUDIBLE.end())
}

/// Appends `samples` to a delay line, with zeros for those that count as silence.
pub fn record(samples: &[f32], line: &mut DelayLine) {
    let [near, far] = line.extend(samples.len());
    let pieces = [(&samples[near.len()..], far), (samples, near)];
    vectorize!(|_| for (samples, piece) in pieces {
        for (clean, sample) in piece.iter_mut().zip(samples) {
            *clean = if is_audible(sample) { *sample } else { 0.0 };
        }
    });
}

/// Where a frame's samples are.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// One for each channel.
    pub lines: &'a [DelayLine],
    /// The samples that have followed the frame.
    pub age: usize,
    /// The samples up to its end that count. Earlier ones are taken as silence.
    pub valid: usize,
}

impl<'a> Source<'a> {
    /// The last frame that `clock` has completed.
    pub fn new(lines: &'a [DelayLine], clock: &Clock) -> Self {
        Self { lines, age: clock.elapsed, valid: clock.since_start.saturating_sub(clock.elapsed) }
    }

    /// The frame that ends so many samples before this one.
    pub fn earlier(self, samples: usize) -> Self {
        Self { age: self.age + samples, valid: self.valid.saturating_sub(samples), ..self }
    }
}
