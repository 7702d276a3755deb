//! A streaming short-time Fourier transform and its inverse, over several channels.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use rustfft::num_complex::Complex32;

use crate::real_fft::RealFft;
use crate::simd::Isa;

/// How a stream is cut into frames.
pub struct Framing<'a> {
    /// The window before the transform. Its length is the frame's.
    pub analysis: &'a [f32],
    /// Covers the newest samples of the frame. With `analysis` it overlaps to one.
    pub synthesis: &'a [f32],
    /// The samples from one frame to the next.
    pub hop: usize,
    /// The frames kept from before the one that is due.
    pub past: usize,
    /// The frames seen after it.
    pub lookahead: usize,
}

/// Cuts the input into frames, and keeps the spectra around the frame that is due: the one whose
/// look-ahead is complete.
pub struct Stft {
    fft: RealFft,
    isa: Isa,
    analysis: Vec<f32>,
    /// Includes the 1/N of the inverse transform.
    synthesis: Vec<f32>,
    hop: usize,
    /// Samples still missing from the end of the next frame.
    missing: usize,
    inputs: Vec<Vec<f32>>,
    /// A ring of frames, each with a spectrum a channel.
    spectra: Vec<Vec<Vec<Complex32>>>,
    newest: usize,
    lookahead: usize,
    masked: Vec<Complex32>,
}

impl Stft {
    /// Allocates all that it will need.
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let len = framing.analysis.len();
        let silence = vec![Complex32::ZERO; len / 2 + 1];
        let kept = framing.past + 1 + framing.lookahead;
        let mut stft = Self {
            analysis: framing.analysis.to_vec(),
            synthesis: framing.synthesis.iter().map(|weight| weight / len as f32).collect(),
            hop: framing.hop,
            missing: 0,
            inputs: vec![vec![0.0; len]; channels],
            spectra: vec![vec![silence.clone(); channels]; kept],
            newest: 0,
            lookahead: framing.lookahead,
            masked: silence,
            fft: RealFft::new(len),
            isa: Isa::best(),
        };
        stft.align(0);
        stft
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.inputs.iter_mut().for_each(|input| input.fill(0.0));
        self.spectra.iter_mut().flatten().for_each(|spectrum| spectrum.fill(Complex32::ZERO));
    }

    /// `position` is that of the next sample. Frames are centred on multiples of the hop.
    pub fn align(&mut self, position: i64) {
        let past = position.rem_euclid(self.hop as i64) as usize;
        self.missing = (self.analysis.len() / 2 + self.hop - past - 1) % self.hop + 1;
    }

    /// The samples that the next frame still needs.
    pub fn missing(&self) -> usize {
        self.missing
    }

    /// The place for a channel's next `len` samples, which may not be more than are missing.
    pub fn inlet(&mut self, channel: usize, len: usize) -> &mut [f32] {
        &mut self.inputs[channel][self.analysis.len() - self.missing..][..len]
    }

    /// The place for the whole of the hop that the next frame adds to a channel.
    pub fn last_hop(&mut self, channel: usize) -> &mut [f32] {
        &mut self.inputs[channel][self.analysis.len() - self.hop..]
    }

    /// Steps past the samples put in every inlet. Returns whether they completed a frame, which is
    /// then transformed.
    pub fn advance(&mut self, len: usize) -> bool {
        self.missing -= len;
        if self.missing > 0 {
            return false;
        }
        self.missing = self.hop;
        self.newest = (self.newest + 1) % self.spectra.len();
        self.isa.run(Transform(self));
        true
    }

    /// The kept frames of some of the channels.
    pub fn spectra(&self, channels: Range<usize>) -> Spectra<'_> {
        Spectra { stft: self, channels }
    }

    /// The index in `spectra` of the frame that is so many frames later than the one due.
    #[inline(always)]
    fn place(&self, later: isize) -> usize {
        let age = self.lookahead.wrapping_add_signed(-later);
        self.newest.checked_sub(age).unwrap_or(self.newest + self.spectra.len() - age)
    }

    /// Masks a channel of the frame that is due, adds `correction` to its lowest bins, and returns
    /// it as samples ready to overlap.
    #[inline(always)]
    pub fn synthesise(&mut self, channel: usize, mask: &[f32], correction: &[Complex32]) -> &[f32] {
        let spectrum = &self.spectra[self.place(0)][channel];
        for ((masked, bin), share) in self.masked.iter_mut().zip(spectrum).zip(mask) {
            *masked = bin * share;
        }
        self.masked.iter_mut().zip(correction).for_each(|(masked, bin)| *masked += bin);
        let last = self.masked.len() - 1;
        (self.masked[0].im, self.masked[last].im) = (0.0, 0.0);
        self.fft.inverse(&self.masked);
        let samples = &mut self.fft.samples()[self.analysis.len() - self.synthesis.len()..];
        for (sample, weight) in samples.iter_mut().zip(&self.synthesis) {
            *sample *= weight;
        }
        samples
    }
}

/// The kernel that transforms each channel's newest frame.
struct Transform<'a>(&'a mut Stft);

impl WithSimd for Transform<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Stft { fft, analysis, hop, inputs, spectra, newest, .. } = self.0;
        for (input, spectrum) in inputs.iter_mut().zip(&mut spectra[*newest]) {
            for ((out, sample), weight) in fft.samples().iter_mut().zip(&*input).zip(&*analysis) {
                *out = sample * weight;
            }
            fft.forward(spectrum);
            input.copy_within(*hop.., 0);
        }
    }
}

/// Writes each bin's mean square over the channels, after scaling it.
#[inline(always)]
pub fn mean_power(spectra: &[Vec<Complex32>], scale: f32, powers: &mut [f32]) {
    powers.fill(0.0);
    let weight = scale * scale / spectra.len() as f32;
    for spectrum in spectra {
        for (power, bin) in powers.iter_mut().zip(spectrum) {
            *power += weight * bin.norm_sqr();
        }
    }
}

/// The kept frames of some of the channels.
pub struct Spectra<'a> {
    stft: &'a Stft,
    channels: Range<usize>,
}

impl Spectra<'_> {
    /// How many there are.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Each channel's spectrum of the frame just completed.
    pub fn newest(&self) -> &[Vec<Complex32>] {
        &self.stft.spectra[self.stft.newest][self.channels.clone()]
    }

    /// Each channel's spectrum of the frame that is so many frames later than the one due.
    #[inline(always)]
    pub fn around_due(&self, later: isize) -> &[Vec<Complex32>] {
        &self.stft.spectra[self.stft.place(later)][self.channels.clone()]
    }
}
