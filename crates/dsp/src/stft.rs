//! A streaming short-time Fourier transform and its inverse, over several channels.

use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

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
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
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
    frame: Vec<f32>,
    masked: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Stft {
    /// Allocates all that it will need.
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let len = framing.analysis.len();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch_len = forward.get_scratch_len().max(inverse.get_scratch_len());
        let kept = framing.past + 1 + framing.lookahead;
        let mut stft = Self {
            analysis: framing.analysis.to_vec(),
            synthesis: framing.synthesis.iter().map(|weight| weight / len as f32).collect(),
            hop: framing.hop,
            missing: 0,
            inputs: vec![vec![0.0; len]; channels],
            spectra: vec![vec![forward.make_output_vec(); channels]; kept],
            newest: 0,
            lookahead: framing.lookahead,
            frame: vec![0.0; len],
            masked: forward.make_output_vec(),
            scratch: vec![Complex32::ZERO; scratch_len],
            forward,
            inverse,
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
        self.missing = (self.frame.len() / 2 + self.hop - past - 1) % self.hop + 1;
    }

    /// The samples that the next frame still needs.
    pub fn missing(&self) -> usize {
        self.missing
    }

    /// The place for a channel's next `len` samples, which may not be more than are missing.
    pub fn inlet(&mut self, channel: usize, len: usize) -> &mut [f32] {
        &mut self.inputs[channel][self.frame.len() - self.missing..][..len]
    }

    /// The place for the whole of the hop that the next frame adds to a channel.
    pub fn last_hop(&mut self, channel: usize) -> &mut [f32] {
        &mut self.inputs[channel][self.frame.len() - self.hop..]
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
        for (input, spectrum) in self.inputs.iter_mut().zip(&mut self.spectra[self.newest]) {
            for ((out, sample), weight) in self.frame.iter_mut().zip(&*input).zip(&self.analysis) {
                *out = sample * weight;
            }
            // The only error is a wrong buffer length, and the constructor fixed those.
            let _ = self.forward.process_with_scratch(&mut self.frame, spectrum, &mut self.scratch);
            input.copy_within(self.hop.., 0);
        }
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
    pub fn synthesise(
        &mut self,
        channel: usize,
        mask: impl Iterator<Item = f32>,
        correction: &[Complex32],
    ) -> &[f32] {
        let spectrum = &self.spectra[self.place(0)][channel];
        for ((masked, bin), share) in self.masked.iter_mut().zip(spectrum).zip(mask) {
            *masked = bin * share;
        }
        self.masked.iter_mut().zip(correction).for_each(|(masked, bin)| *masked += bin);
        self.masked[0].im = 0.0;
        // The first and last bins are real, so this cannot fail either.
        let _ =
            self.inverse.process_with_scratch(&mut self.masked, &mut self.frame, &mut self.scratch);
        let start = self.frame.len() - self.synthesis.len();
        let samples = &mut self.frame[start..];
        for (sample, weight) in samples.iter_mut().zip(&self.synthesis) {
            *sample *= weight;
        }
        samples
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
