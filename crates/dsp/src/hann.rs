//! The spectrum of one frame under a Hann window, for measuring it.

use std::f32::consts::PI;

use crate::fft::RealFft;
use crate::simd::Aligned;
use crate::spectrum::Spectrum;
use crate::stft::multiply;
use crate::vectorize;

/// It is scaled so that a sinusoid's peak is its amplitude.
pub struct HannSpectrum {
    fft: RealFft,
    window: Vec<f32>,
    /// The complex bins of the last transform.
    pub bins: Spectrum,
    magnitudes: Aligned,
}

impl HannSpectrum {
    /// For frames of an even length.
    pub fn new(len: usize) -> Self {
        Self::padded(len, len)
    }

    /// For frames that are padded with zeros to `fft_len`.
    pub fn padded(len: usize, fft_len: usize) -> Self {
        Self::leaning([len / 2, len - len / 2], fft_len)
    }

    /// The same under a window that rises and then falls over these numbers of samples.
    pub fn leaning([rise, fall]: [usize; 2], fft_len: usize) -> Self {
        let len = rise + fall;
        let half_turns = |n: usize| {
            if n < rise { n as f32 / rise as f32 } else { (len - n) as f32 / fall as f32 }
        };
        let hann = |n: usize| (0.5 * PI * half_turns(n)).sin().powi(2) * 4.0 / len as f32;
        Self {
            fft: RealFft::new(fft_len),
            window: (0..len).map(hann).collect(),
            bins: Spectrum::zeros(fft_len / 2 + 1),
            magnitudes: Aligned::zeros(fft_len / 2 + 1),
        }
    }

    /// The samples in a frame.
    pub fn window_len(&self) -> usize {
        self.window.len()
    }

    /// Transforms the frame that `samples` start with. Returns the magnitudes from 0 Hz to Nyquist.
    pub fn transform(&mut self, samples: &[f32]) -> &mut [f32] {
        self.transform_only(samples);
        vectorize!(|_| for (magnitude, bin) in self.magnitudes.iter_mut().zip(self.bins.iter()) {
            *magnitude = bin.norm_sqr().sqrt();
        });
        &mut self.magnitudes[..=self.fft.samples().len() / 2]
    }

    /// The same without the magnitudes.
    pub fn transform_only(&mut self, samples: &[f32]) {
        let (frame, padding) = self.fft.samples().split_at_mut(self.window.len());
        vectorize!(|_| multiply(samples, &self.window, frame));
        padding.fill(0.0);
        self.fft.forward(&mut self.bins);
    }

    /// The magnitudes from the last [`Self::transform`], padded with zeros.
    pub fn magnitudes(&self) -> &[f32] {
        &self.magnitudes
    }
}
