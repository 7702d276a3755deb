//! The recent frames of some bins, with real and imaginary parts in rows of their own for SIMD.

use pulp::Simd;
use realfft::num_complex::Complex32;
use trisect_dsp::simd::{Aligned, MAX_LANES, vectors, vectors_mut};

use super::complex::Complex;

pub(super) struct Frames {
    /// For each channel, a ring of `depth` frames. A frame is two rows of `width`.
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
            let (ours, theirs, len) = (self.start(age), other.start(age), 2 * self.width);
            self.channels[to][ours..][..len]
                .copy_from_slice(&other.channels[from][theirs..][..len]);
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

    /// One vector of a channel's frame from `age` frames ago.
    #[inline(always)]
    pub fn get<S: Simd>(&self, channel: usize, age: usize, vector: usize) -> Complex<S> {
        let (ring, [re, im]) =
            (vectors::<S>(&self.channels[channel]), self.place::<S>(age, vector));
        [ring[re], ring[im]]
    }

    /// Writes one vector of a channel's newest frame.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, channel: usize, vector: usize, value: Complex<S>) {
        let [re, im] = self.place::<S>(0, vector);
        let ring = vectors_mut::<S>(&mut self.channels[channel]);
        [ring[re], ring[im]] = value;
    }

    /// The bins of a channel's frame from `age` frames ago.
    #[inline(always)]
    pub fn bins(&self, channel: usize, age: usize) -> impl Iterator<Item = Complex32> {
        let (re, im) = self.channels[channel][self.start(age)..].split_at(self.width);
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
    fn place<S: Simd>(&self, age: usize, vector: usize) -> [usize; 2] {
        let re = self.start(age) / S::F32_LANES + vector;
        [re, re + self.width / S::F32_LANES]
    }

    #[inline(always)]
    fn start(&self, age: usize) -> usize {
        2 * self.width * self.newest.checked_sub(age).unwrap_or(self.newest + self.depth - age)
    }
}
