//! The recent frames of some bins, with their real and imaginary parts kept apart for SIMD.

use pulp::Simd;
use trisect_dsp::complex::{Complex, Complex32};
use trisect_dsp::simd::{Aligned, MAX_LANES, vectors};
use trisect_dsp::spectrum::Spectrum;

pub(super) struct Frames {
    /// A ring of frames, each with a row for every channel. A row is `width` real parts, then as
    /// many imaginary.
    values: Aligned,
    width: usize,
    /// Where each frame starts, from the newest to the oldest.
    starts: Vec<usize>,
}

impl Frames {
    /// It keeps at least `depth` frames. Those that lie `spacing` apart in time are read together,
    /// so they are neighbours in memory.
    pub fn new(bins: usize, [depth, spacing]: [usize; 2], channels: usize) -> Self {
        let (width, runs) = (bins.next_multiple_of(MAX_LANES), depth.div_ceil(spacing));
        let start = |age: usize| (age % spacing * runs + age / spacing) * channels * 2 * width;
        let starts: Vec<usize> = (0..runs * spacing).map(start).collect();
        Self { values: Aligned::zeros(starts.len() * channels * 2 * width), width, starts }
    }

    pub fn reset(&mut self) {
        self.values.fill(0.0);
    }

    /// Replaces one of its channels with one of `other`, which keeps as many frames and bins.
    pub fn copy_channel(&mut self, to: usize, other: &Self, from: usize) {
        for age in 0..self.starts.len() {
            self.get_mut(to, age).copy_from_slice(other.get(from, age));
        }
    }

    /// Makes the oldest frame the newest, to be written over.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.starts.rotate_right(1);
    }

    /// Adds a frame with these bins of each channel's spectrum.
    #[inline(always)]
    pub fn push(&mut self, spectra: &[Spectrum], bins: &[usize]) {
        self.advance();
        for (channel, spectrum) in spectra.iter().enumerate() {
            let width = self.width;
            let (re, im) = self.get_mut(channel, 0).split_at_mut(width);
            for ((re, im), &bin) in re.iter_mut().zip(im).zip(bins) {
                Complex32 { re: *re, im: *im } = spectrum.get(bin);
            }
        }
    }

    /// A channel's frame from `age` frames ago, as a [row](trisect_dsp::complex::row).
    #[inline(always)]
    pub fn get(&self, channel: usize, age: usize) -> &[f32] {
        &self.values[self.starts[age] + channel * 2 * self.width..][..2 * self.width]
    }

    /// The same, to write to.
    #[inline(always)]
    pub fn get_mut(&mut self, channel: usize, age: usize) -> &mut [f32] {
        &mut self.values[self.starts[age] + channel * 2 * self.width..][..2 * self.width]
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
}
