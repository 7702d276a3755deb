//! Drum Focus alone, at the default filter lengths: where Lead and the hits get their drums.

use pulp::Simd;
use trisect_dsp::fast_math::sigmoid;
use trisect_dsp::simd::Aligned;
use trisect_dsp::stft::Spectra;

use crate::Settings;
use crate::focus::Focus;
use crate::focus::model::Family;
use crate::geometry::Geometry;
use crate::median::Medians;

pub(crate) struct Drums {
    pub medians: Medians,
    pub focus: Focus,
    /// The drums' share of each bin of the frame that is due.
    pub shares: Aligned,
    /// Of the medians, in frames and in bins.
    lengths: [usize; 2],
}

impl Drums {
    pub fn new(family: &Family, geometry: &Geometry) -> Self {
        let Settings { time_s, frequency_hz, .. } = Settings::default();
        let lengths = [geometry.frames(time_s), geometry.bins_across(frequency_hz)];
        Self {
            medians: Medians::new(geometry.bins(), lengths, geometry.lookahead),
            focus: Focus::new(family, geometry),
            shares: Aligned::zeros(geometry.bins()),
            lengths,
        }
    }

    pub fn reset(&mut self) {
        self.medians.along_time.reset();
        self.focus.reset();
    }

    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, simd: S, spectra: &Spectra) {
        self.medians.push(simd, spectra.newest(), self.lengths);
        let Medians { along_time, harmonic, percussive, .. } = &self.medians;
        self.focus.observe(simd, spectra, along_time, [harmonic, percussive]);
        for (share, &logit) in self.shares.iter_mut().zip(&*self.focus.logits) {
            *share = sigmoid(logit);
        }
    }
}
