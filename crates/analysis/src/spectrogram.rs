//! The analysers' front end and spectra, for Trisect's own `trisect-matching`.

use trisect_dsp::hann::HannSpectrum;

use crate::Error;
use crate::features::front_end::{Framer, FrontEnd, HOP, append_stereo, middle};
pub use crate::features::front_end::{HOP_S, RATE};

/// Turns a stream into magnitude spectra of several lengths, in which a sinusoid's peak is its
/// amplitude.
pub struct Spectrograms {
    front_end: FrontEnd,
    sample_rate: f32,
    framer: Framer,
    /// Each with the hops from one frame to the next.
    spectra: Vec<(HannSpectrum, usize)>,
}

impl Spectrograms {
    /// Each kind is a window's length in samples, and the hops from one frame to the next.
    pub fn new(sample_rate: f32, kinds: &[(usize, usize)]) -> Result<Self, Error> {
        let longest = kinds.iter().map(|kind| kind.0).max().unwrap_or(0);
        Ok(Self {
            front_end: FrontEnd::new(sample_rate)?,
            sample_rate,
            framer: Framer::new(longest.div_ceil(2 * HOP)),
            spectra: kinds.iter().map(|&(len, every)| (HannSpectrum::new(len), every)).collect(),
        })
    }

    /// Takes a block, one slice a channel. Calls `take(kind's index, spectrum)` for each new frame.
    pub fn push(&mut self, channels: &[impl AsRef<[f32]>], mut take: impl FnMut(usize, &[f32])) {
        let mut pairs = Vec::new();
        append_stereo(channels, 0..channels[0].as_ref().len(), &mut pairs);
        self.front_end.push(&pairs, |hop| {
            if !self.framer.push(&hop, 1) {
                return;
            }
            for (kind, (spectrum, every)) in self.spectra.iter_mut().enumerate() {
                if (self.framer.centre as usize).is_multiple_of(*every) {
                    let samples = middle(self.framer.frame(), spectrum.window_len());
                    take(kind, spectrum.transform(samples));
                }
            }
        });
    }

    /// Gives the frames up to the end of the stream.
    pub fn finish(mut self, take: impl FnMut(usize, &[f32])) {
        let reach_s = (self.framer.frame().len() / 2 + HOP) as f32 / RATE;
        self.push(&[vec![0.0; (reach_s * self.sample_rate) as usize]], take);
    }
}
