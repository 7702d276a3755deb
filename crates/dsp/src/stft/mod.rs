//! The short-time Fourier transform of several channels, and its inverse, a frame at a time.

mod clock;
mod framing;
mod offset;
mod source;

use std::ops::Range;
use std::sync::Arc;

pub use self::clock::Clock;
pub use self::framing::{Framing, base_hop};
use self::offset::Offsets;
pub use self::source::{Source, is_audible, record};
use crate::delay::OverlapAdd;
use crate::fft::RealFft;
use crate::history::History;
use crate::schedule::Work;
use crate::simd::prefetch;
use crate::spectrum::Spectrum;
use crate::vectorize;

/// The cost for each sample of a forward or inverse FFT with its window.
const FFT_COST: usize = 48;

/// What to make of a spectrum before its inverse transform: the weighted sum of two masked copies.
pub struct Filter<'a> {
    /// How much of each copy.
    pub weights: [f32; 2],
    /// Each copy's gain in every bin.
    pub masks: [&'a [f32]; 2],
    /// What is then added to each copy's lowest bins.
    pub corrections: &'a [Spectrum; 2],
}

/// Keeps the spectra around the frame that is *due*: the one whose look-ahead is complete.
pub struct Stft {
    fft: RealFft,
    analysis: Arc<[f32]>,
    /// Includes the 1/N of the inverse transform.
    synthesis: Vec<f32>,
    /// Each has a spectrum a channel.
    frames: History<Vec<Spectrum>>,
    lookahead: usize,
    offsets: Option<Offsets>,
}

impl Stft {
    /// Allocates all that it will need.
    pub fn new(framing: &Framing, channels: usize) -> Self {
        let len = framing.analysis.len();
        let silence = Spectrum::zeros(len / 2 + 1);
        Self {
            fft: RealFft::new(len),
            analysis: framing.analysis.clone(),
            synthesis: framing.synthesis.iter().map(|weight| weight / len as f32).collect(),
            frames: History::new(framing.past + 1 + framing.lookahead, vec![silence; channels]),
            lookahead: framing.lookahead,
            offsets: None,
        }
    }

    /// The same, but a DC offset is left out of its frames.
    pub fn without_dc(framing: &Framing, channels: usize) -> Self {
        Self { offsets: Some(Offsets::new(framing, channels)), ..Self::new(framing, channels) }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.frames.reset();
        self.offsets.iter_mut().for_each(Offsets::reset);
    }

    /// The cost of transforming one channel of a frame, either way.
    fn cost(&self) -> usize {
        FFT_COST * self.analysis.len()
    }

    /// Transforms a new frame, and drops the oldest.
    pub fn analyse(&mut self, work: &mut Work, source: Source) {
        for channel in work.steps(source.lines.len(), self.cost()) {
            let len = source.valid.min(self.analysis.len());
            self.analyse_channel(channel, source.lines[channel].read(source.age, len));
        }
    }

    /// If the two pieces of `samples` are short of a frame, it starts with silence.
    fn analyse_channel(&mut self, channel: usize, samples: [&[f32]; 2]) {
        if channel == 0 {
            self.frames.advance();
        }
        let (frame, mut done) =
            (self.fft.samples(), self.analysis.len() - samples[0].len() - samples[1].len());
        frame[..done].fill(0.0);
        samples.into_iter().for_each(prefetch);
        for piece in samples {
            let (frame, window) = (&mut frame[done..], &self.analysis[done..]);
            vectorize!(|_| multiply(piece, window, frame));
            done += piece.len();
        }
        let spectrum = &mut self.frames.newest_mut()[channel];
        self.fft.forward(spectrum);
        self.offsets.iter_mut().for_each(|offsets| offsets.remove(channel, spectrum));
    }

    /// The frames that it keeps.
    pub fn spectra(&self) -> Spectra<'_> {
        Spectra { stft: self, channels: 0..self.frames.get(0).len() }
    }

    /// Filters a channel of the frame that is due, and adds it to `output` from `delay` samples ahead.
    pub fn synthesise(
        &mut self,
        work: &mut Work,
        channel: usize,
        filter: Filter,
        output: &mut OverlapAdd,
        delay: usize,
    ) {
        if filter.weights == [0.0; 2] {
            return;
        }
        work.step(self.cost(), || {
            let (spectrum, (res, ims)) =
                (&self.frames.get(self.lookahead)[channel], self.fft.bins());
            vectorize!(|_| filter.apply(spectrum, res, ims));
            output.prefetch(delay, self.synthesis.len());
            self.fft.inverse();
            let samples = &self.fft.samples()[self.analysis.len() - self.synthesis.len()..];
            vectorize!(|_| output.add(delay, samples, &self.synthesis));
        });
    }
}

/// Writes the products of `a` and `b`, as far as the shortest of the three reaches.
#[inline(always)]
pub fn multiply(a: &[f32], b: &[f32], products: &mut [f32]) {
    products.iter_mut().zip(a.iter().zip(b)).for_each(|(product, (a, b))| *product = a * b);
}

impl Filter<'_> {
    #[inline(always)]
    fn apply(&self, spectrum: &Spectrum, res: &mut [f32], ims: &mut [f32]) {
        let ([a, b], [first, second]) = (self.weights, self.corrections);
        let masks = self.masks[usize::from(a == 0.0)].iter().zip(self.masks[usize::from(b != 0.0)]);
        for ((re, im), (bin, (x, y))) in
            res.iter_mut().zip(&mut *ims).zip(spectrum.iter().zip(masks))
        {
            (*re, *im) = (bin.re * (a * x + b * y), bin.im * (a * x + b * y));
        }
        for ((re, im), (x, y)) in res.iter_mut().zip(ims).zip(first.iter().zip(second.iter())) {
            (*re, *im) = (*re + (a * x.re + b * y.re), *im + (a * x.im + b * y.im));
        }
    }
}

/// The kept frames of some of the channels.
pub struct Spectra<'a> {
    stft: &'a Stft,
    channels: Range<usize>,
}

impl Spectra<'_> {
    /// The same frames of some of these channels.
    pub fn only(&self, channels: Range<usize>) -> Self {
        let first = self.channels.start;
        Self { stft: self.stft, channels: first + channels.start..first + channels.end }
    }

    /// From 0 Hz to Nyquist.
    pub fn bins(&self) -> usize {
        self.stft.analysis.len() / 2 + 1
    }

    /// How many there are.
    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Each channel's spectrum of the frame just completed.
    #[inline(always)]
    pub fn newest(&self) -> &[Spectrum] {
        &self.stft.frames.get(0)[self.channels.clone()]
    }

    /// Each channel's spectrum of the frame that is so many frames later than the one due.
    #[inline(always)]
    pub fn around_due(&self, later: isize) -> &[Spectrum] {
        &self.stft.frames.get(self.stft.lookahead.wrapping_add_signed(-later))
            [self.channels.clone()]
    }
}
