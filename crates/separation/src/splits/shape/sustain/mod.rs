//! Keeps held notes whole, by linear prediction.
//!
//! Partials that lie too close for the window beat, and to the medians they look like noise. But
//! their phases are predictable, and those of noise and hits are not. A bin's *relative error* is
//! the power of the prediction's error over that of the sound, each summed over its neighbourhood.
//! Where it is small the percussive median is lowered, and so every mask leans to the harmonic part.

mod carry;
mod predictor;
mod probes;
mod rolls;
mod steadiness;

use trisect_dsp::schedule::{BIN_COST, Work};
use trisect_dsp::spectrum::Spectrum;
use trisect_dsp::vectorize;

use self::probes::GROUP;
pub(super) use self::steadiness::Sustain;
use crate::stft::Medians;

impl Sustain {
    /// Takes the newest spectra, and lowers the percussive median of the frame that is due wherever
    /// that is steady.
    pub fn update(&mut self, work: &mut Work, spectra: &[Spectrum], medians: &mut Medians) {
        let probe_cost = BIN_COST * spectra.len() * self.design.lags.len();
        let all_probes = probe_cost * self.probes.bins.len();
        work.step(5 * all_probes, || {
            vectorize!(|simd| self.observe(simd, spectra, medians.newest()))
        });
        let (_, harmonic, percussive) = medians.both_mut();
        let cost =
            2 * BIN_COST * percussive.len() + if self.lookahead > 0 { 4 * all_probes } else { 0 };
        work.step(cost, || vectorize!(|simd| self.lower_where_steady(simd, percussive)));
        let cost = 5 * probe_cost * self.design.low_bins;
        work.step(cost, || vectorize!(|simd| self.carry_notes(simd, harmonic)));
    }

    /// Learns from the newest frame, a group of probes at a time.
    pub fn learn(&mut self, work: &mut Work) {
        let cost = 2 * BIN_COST * GROUP * (self.design.lags.len() + 1).pow(2);
        for group in 0..self.probes.bins.len().div_ceil(GROUP) {
            let cost = self.design.periods_of(group).iter().map(|period| cost / period).sum();
            work.step(cost, || vectorize!(|simd| self.learn_group(simd, group)));
        }
    }
}
