//! Decimates a stream by a whole factor to about 16 kHz, and keeps its last quarter of a second.

use std::f32::consts::PI;

use trisect_dsp::numbers::dot;

use crate::features::front_end::{RATE, sane};
use crate::follower::readings::READING_HOP;

/// The samples that are kept.
const KEPT: usize = 4096;
/// The length of the filter, in samples of its output.
const TAPS: usize = 8;
/// The filter's cutoff, as a share of the new rate. Higher harmonics only blur the period.
const CORNER: f32 = 0.27;

/// A ring buffer that stores each sample twice, so that the newest `len` are always contiguous.
struct Recent {
    twice: Vec<f32>,
    oldest: usize,
}

impl Recent {
    fn new(len: usize) -> Self {
        Self { twice: vec![0.0; 2 * len], oldest: 0 }
    }

    fn push(&mut self, sample: f32) {
        let len = self.twice.len() / 2;
        (self.twice[self.oldest], self.twice[self.oldest + len]) = (sample, sample);
        self.oldest = if self.oldest + 1 == len { 0 } else { self.oldest + 1 };
    }

    fn samples(&self) -> &[f32] {
        &self.twice[self.oldest..][..self.twice.len() / 2]
    }
}

pub struct Decimator {
    pub rate: f32,
    factor: usize,
    filter: Vec<f32>,
    input: Recent,
    output: Recent,
    /// The input samples since the last output, and the outputs since the timeline's zero.
    phase: usize,
    count: i64,
}

impl Decimator {
    pub fn new(sample_rate: f32) -> Self {
        let factor = ((sample_rate / RATE).round() as usize).max(1);
        let len = TAPS * factor;
        let tap = |n: usize| {
            let angle = 2.0 * PI * CORNER * (n as f32 + 0.5 - len as f32 / 2.0) / factor as f32;
            angle.sin() / angle * (PI * (n as f32 + 0.5) / len as f32).sin().powi(2)
        };
        // Calling `dot` here also runs SIMD feature detection, keeping that off the audio thread.
        let sum = dot(&(0..len).map(tap).collect::<Vec<_>>(), &vec![1.0; len]);
        Self {
            rate: sample_rate / factor as f32,
            factor,
            filter: (0..len).map(|n| tap(n) / sum).collect(),
            input: Recent::new(len),
            output: Recent::new(KEPT),
            phase: 0,
            count: 0,
        }
    }

    pub fn start(&mut self, position: i64) {
        self.input.twice.fill(0.0);
        self.output.twice.fill(0.0);
        self.phase = position.rem_euclid(self.factor as i64) as usize;
        self.count = position.div_euclid(self.factor as i64);
    }

    /// Returns the hop's number on the timeline, if this sample ends one.
    #[inline]
    pub fn push(&mut self, sample: f32) -> Option<i64> {
        self.input.push(sane(sample));
        self.phase += 1;
        if self.phase < self.factor {
            return None;
        }
        (self.phase, self.count) = (0, self.count.wrapping_add(1));
        let filtered = dot(&self.filter, self.input.samples());
        self.output.push(if filtered.abs() < 1e-10 { 0.0 } else { filtered });
        (self.count % READING_HOP as i64 == 0).then_some(self.count / READING_HOP as i64)
    }

    pub fn samples(&self) -> &[f32] {
        self.output.samples()
    }

    /// Converts an age in the decimated stream to input samples, and adds the filter's delay.
    pub fn age(&self, age_s: f32) -> isize {
        ((age_s * self.rate) as usize * self.factor + self.filter.len() / 2) as isize
    }
}
