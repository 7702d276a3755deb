//! The bins of one frame.

use pulp::Simd;

use crate::complex::{Complex, Complex32};
use crate::simd::{Aligned, prefetch, vectors, vectors_mut};

/// The bins from 0 Hz to Nyquist. Their real and imaginary parts are kept apart, so that loops over
/// them vectorise without shuffles. Both are padded with zeros to whole vectors.
#[derive(Clone)]
pub struct Spectrum {
    /// The real parts.
    pub re: Aligned,
    /// The imaginary parts.
    pub im: Aligned,
}

impl Spectrum {
    /// Silence.
    pub fn zeros(bins: usize) -> Self {
        Self { re: Aligned::zeros(bins), im: Aligned::zeros(bins) }
    }

    /// Sets every bin to zero.
    pub fn clear(&mut self) {
        self.re.fill(0.0);
        self.im.fill(0.0);
    }

    /// Asks for it to be brought into the cache.
    #[inline(always)]
    pub fn prefetch(&self) {
        prefetch(&self.re);
        prefetch(&self.im);
    }

    /// One bin.
    #[inline(always)]
    pub fn get(&self, bin: usize) -> Complex32 {
        Complex32::new(self.re[bin], self.im[bin])
    }

    /// Every bin, and then the padding.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Complex32> {
        self.re.iter().zip(&*self.im).map(|(&re, &im)| Complex32::new(re, im))
    }

    /// One vector of bins.
    #[inline(always)]
    pub fn vector<S: Simd>(&self, index: usize) -> Complex<S> {
        [vectors::<S>(&self.re)[index], vectors::<S>(&self.im)[index]]
    }

    /// Writes one.
    #[inline(always)]
    pub fn set_vector<S: Simd>(&mut self, index: usize, bins: Complex<S>) {
        [vectors_mut::<S>(&mut self.re)[index], vectors_mut::<S>(&mut self.im)[index]] = bins;
    }

    /// Takes the bins of a spectrum of the same length.
    pub fn copy_from(&mut self, other: &Self) {
        self.re.copy_from_slice(&other.re);
        self.im.copy_from_slice(&other.im);
    }
}

/// Writes each bin's mean square over the channels, after scaling it.
#[inline(always)]
pub fn mean_power<'a>(
    channels: impl ExactSizeIterator<Item = &'a Spectrum>,
    scale: f32,
    powers: &mut [f32],
) {
    let weight = scale * scale / channels.len() as f32;
    for (channel, spectrum) in channels.enumerate() {
        for (power, bin) in powers.iter_mut().zip(spectrum.iter()) {
            *power = weight * bin.norm_sqr() + if channel == 0 { 0.0 } else { *power };
        }
    }
}
