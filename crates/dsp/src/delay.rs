//! Ring buffers of samples: a delay line for the past, and overlap-add for the future.

use std::ops::Range;

use crate::simd::prefetch;

/// The index ranges of `len` samples from `start` on: up to the ring's end, and after the wrap.
/// `start` may be up to one ring length past that end.
#[inline(always)]
fn wrapped(ring: &[f32], start: usize, len: usize) -> [Range<usize>; 2] {
    let start = start.checked_sub(ring.len()).unwrap_or(start);
    let unwrapped = len.min(ring.len() - start);
    [start..start + unwrapped, 0..len - unwrapped]
}

/// The newest samples of a stream.
#[derive(Clone)]
pub struct DelayLine {
    samples: Vec<f32>,
    /// Where the next sample goes.
    now: usize,
}

impl DelayLine {
    /// It starts with this many samples of silence.
    pub fn new(len: usize) -> Self {
        Self { samples: vec![0.0; len], now: 0 }
    }

    /// Replaces what it holds with silence.
    pub fn reset(&mut self) {
        self.samples.fill(0.0);
    }

    /// The place for the next `len` samples, in two pieces.
    #[inline(always)]
    pub fn extend(&mut self, len: usize) -> [&mut [f32]; 2] {
        let [near, far] = wrapped(&self.samples, self.now, len);
        self.now = if far.is_empty() { near.end } else { far.end };
        let (low, high) = self.samples.split_at_mut(near.start);
        [&mut high[..near.len()], &mut low[far]]
    }

    /// The `len` samples that ended `age` samples ago, in two pieces.
    #[inline(always)]
    pub fn read(&self, age: usize, len: usize) -> [&[f32]; 2] {
        let [near, far] = wrapped(&self.samples, self.now + self.samples.len() - age - len, len);
        [&self.samples[near], &self.samples[far]]
    }

    /// Fills `output` with the samples that ended `age` samples ago.
    #[inline(always)]
    pub fn copy(&self, age: usize, output: &mut [f32]) {
        let [near, far] = self.read(age, output.len());
        output[..near.len()].copy_from_slice(near);
        if !far.is_empty() {
            output[near.len()..].copy_from_slice(far);
        }
    }
}

/// Sums frames that are added ahead of the present, and hands the sum out as time passes.
#[derive(Clone)]
pub struct OverlapAdd {
    sums: Vec<f32>,
    now: usize,
    /// The sums from now on that are valid. The others are cleared only when a frame reaches them,
    /// so that a reset is no burst of work.
    valid: usize,
}

impl OverlapAdd {
    /// `reach` is how far ahead of the present a frame may end.
    pub fn new(reach: usize) -> Self {
        Self { sums: vec![0.0; reach], now: 0, valid: 0 }
    }

    /// Forgets all that was added.
    pub fn reset(&mut self) {
        (self.now, self.valid) = (0, 0);
    }

    #[inline(always)]
    fn validate(&mut self, len: usize) {
        if len > self.valid {
            let stale = wrapped(&self.sums, self.now + self.valid, len - self.valid);
            stale.into_iter().for_each(|span| self.sums[span].fill(0.0));
            self.valid = len;
        }
    }

    /// Asks for the sums that such a frame will be added to to be brought into the cache.
    pub fn prefetch(&self, delay: usize, len: usize) {
        wrapped(&self.sums, self.now + delay, len)
            .into_iter()
            .for_each(|span| prefetch(&self.sums[span]));
    }

    /// Adds `samples` times their `window`, starting `delay` samples from now.
    #[inline(always)]
    pub fn add(&mut self, delay: usize, samples: &[f32], window: &[f32]) {
        self.validate(delay + samples.len());
        let mut done = 0;
        for span in wrapped(&self.sums, self.now + delay, samples.len()) {
            let (sums, terms) = (&mut self.sums[span], samples[done..].iter().zip(&window[done..]));
            done += sums.len();
            sums.iter_mut().zip(terms).for_each(|(sum, (sample, weight))| *sum += sample * weight);
        }
    }

    /// Moves the next samples to `output`, and steps past them.
    #[inline(always)]
    pub fn take(&mut self, output: &mut [f32]) {
        self.validate(output.len());
        let [near, far] = wrapped(&self.sums, self.now, output.len());
        self.now = if far.is_empty() { near.end } else { far.end };
        self.valid -= output.len();
        let (first, second) = output.split_at_mut(near.len());
        first.copy_from_slice(&self.sums[near]);
        if !far.is_empty() {
            second.copy_from_slice(&self.sums[far]);
        }
    }
}
