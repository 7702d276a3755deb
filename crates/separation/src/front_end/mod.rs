//! What every split and the hit finder start from: the STFT, its medians, and its bands.

mod bands;
mod loudness;
mod medians;

use std::ops::RangeInclusive;

use trisect_dsp::delay::DelayLine;
use trisect_dsp::schedule::Work;
use trisect_dsp::stft::Stft;
use trisect_dsp::vectorize;

pub(crate) use self::bands::{BANDS, Bands};
pub(crate) use self::loudness::{EMPTY_BAND, Loudness, Row};
pub(crate) use self::medians::{Lengths, MAGNITUDE_FLOOR, Medians};
use crate::schedule::{Clock, FFT_COST};

/// Samples outside these sizes count as silence: ±200 dB from full scale. That keeps NaN out of
/// the medians, and overflow and denormals out of every square and product.
const AUDIBLE: RangeInclusive<f32> = 1e-10..=1e10;

#[inline(always)]
pub(crate) fn is_audible(sample: &f32) -> bool {
    (sample.abs() >= *AUDIBLE.start()) & (sample.abs() <= *AUDIBLE.end())
}

/// Appends `samples` to a delay line, with zeros for those that count as silence.
pub(crate) fn record(samples: &[f32], line: &mut DelayLine) {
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
pub(crate) struct Source<'a> {
    /// One for each channel.
    pub lines: &'a [DelayLine],
    /// The samples that have followed the frame.
    pub age: usize,
    /// The samples up to its end that count. Earlier ones are taken as silence.
    pub heard: usize,
}

impl<'a> Source<'a> {
    /// The last frame that `clock` has completed.
    pub fn new(lines: &'a [DelayLine], clock: &Clock) -> Self {
        Self { lines, age: clock.elapsed, heard: clock.heard.saturating_sub(clock.elapsed) }
    }

    /// The frame that ends so many samples before this one.
    pub fn earlier(self, samples: usize) -> Self {
        Self { age: self.age + samples, heard: self.heard.saturating_sub(samples), ..self }
    }

    /// Makes it the newest frame of `stft`.
    pub fn transform(self, work: &mut Work, stft: &mut Stft) {
        for channel in work.steps(self.lines.len(), FFT_COST * stft.window_len()) {
            stft.analyse(
                channel,
                self.lines[channel].read(self.age, self.heard.min(stft.window_len())),
            );
        }
    }
}
