//! The recent frames of some bins, with their real and imaginary parts kept apart for SIMD.

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::simd::{Aligned, MAX_LANES, vectors};

use super::complex::Complex;

pub(super) struct Frames {
    /// For each channel, a ring of `depth` frames. A frame is `width` real parts, then as many imaginary.
    channels: Vec<Aligned>,
    width: usize,
    depth: usize,
    newest: usize,
}

impl Frames {
    pub fn new(bins: usize, depth: usize, channels: usize) -> Self {
        let width = bins.next_multiple_of(MAX_LANES);
        Self {
            channels: vec![Aligned::zeros(2 * width * depth); channels],
            width,
            depth,
            newest: 0,
        }
    }

    pub fn reset(&mut self) {
        self.channels.iter_mut().for_each(|ring| ring.fill(0.0));
    }

    /// Replaces one of its channels with one of `other`, which has the same shape.
    pub fn copy_channel(&mut self, to: usize, other: &Self, from: usize) {
        for age in 0..self.depth {
            let start = self.start(age);
            self.channels[to][start..][..2 * self.width].copy_from_slice(other.get(from, age));
        }
    }

    /// Makes the oldest frame the newest, to be written over.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.newest = (self.newest + 1) % self.depth;
    }

    /// Adds a frame with these bins of each channel's spectrum.
    #[inline(always)]
    pub fn push(&mut self, spectra: &[Vec<Complex32>], bins: &[usize]) {
        self.advance();
        let start = self.start(0);
        for (ring, spectrum) in self.channels.iter_mut().zip(spectra) {
            let (re, im) = ring[start..].split_at_mut(self.width);
            for ((re, im), &bin) in re.iter_mut().zip(im).zip(bins) {
                Complex32 { re: *re, im: *im } = spectrum[bin];
            }
        }
    }

    /// A channel's frame from `age` frames ago, as a [row](super::complex::row).
    #[inline(always)]
    pub fn get(&self, channel: usize, age: usize) -> &[f32] {
        &self.channels[channel][self.start(age)..][..2 * self.width]
    }

    /// A channel's newest frame, to write to.
    #[inline(always)]
    pub fn newest_mut(&mut self, channel: usize) -> &mut [f32] {
        let start = self.start(0);
        &mut self.channels[channel][start..][..2 * self.width]
    }

    /// One vector of a frame.
    #[inline(always)]
    pub fn vector<S: Simd>(&self, channel: usize, age: usize, vector: usize) -> Complex<S> {
        let row = vectors::<S>(self.get(channel, age));
        [row[vector], row[row.len() / 2 + vector]]
    }

    /// The bins of a channel's frame from `age` frames ago.
    #[inline(always)]
    pub fn bins(&self, channel: usize, age: usize) -> impl Iterator<Item = Complex32> {
        let (re, im) = self.get(channel, age).split_at(self.width);
        re.iter().zip(im).map(|(&re, &im)| Complex32::new(re, im))
    }

    /// Writes each bin's mean square over the first `channels`, in the frame of this age.
    #[inline(always)]
    pub fn mean_power(&self, channels: usize, age: usize, powers: &mut [f32]) {
        powers.fill(0.0);
        for channel in 0..channels {
            for (power, bin) in powers.iter_mut().zip(self.bins(channel, age)) {
                *power += bin.norm_sqr() * (1.0 / channels as f32);
            }
        }
    }

    #[inline(always)]
    fn start(&self, age: usize) -> usize {
        2 * self.width * self.newest.checked_sub(age).unwrap_or(self.newest + self.depth - age)
    }
}
