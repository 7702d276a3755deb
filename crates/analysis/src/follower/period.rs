//! The period of the newest samples, by a variant of the NSDF that answers sooner.
//!
//! Each lag compares only the newest samples, and no more of them than it needs. The plain NSDF of
//! `trisect_dsp::nsdf` would wait for a frame that is long enough for the lowest note.

use pulp::Simd;
use trisect_dsp::numbers::{dot_on, largest, parabola_top};
use trisect_dsp::vectorize;

use crate::features::front_end::RATE;
use crate::hz_to_midi;

/// The period of B0, a five-string bass's lowest note, and a little more.
const LONGEST_S: f32 = 0.034;
const SHORTEST_LAG: usize = 4;
/// The least time that is compared.
pub const SPAN_S: f32 = 0.011;
/// Every multiple of a period repeats too, so the first peak over this share of the highest wins.
const NEARLY: f32 = 0.93;

#[derive(Clone, Copy, Default)]
pub struct Period {
    pub midi: f32,
    pub samples: usize,
    /// One for an exact repeat, and zero for noise.
    pub clarity: f32,
}

pub struct PeriodFinder {
    /// The normalised correlation at each lag, and at index n the energy of the newest n samples.
    curve: Vec<f32>,
    energies: Vec<f64>,
}

impl PeriodFinder {
    pub fn new() -> Self {
        let lags = (LONGEST_S * RATE) as usize;
        Self { curve: vec![0.0; lags], energies: vec![0.0; 2 * lags + 1] }
    }

    pub fn find(&mut self, samples: &[f32]) -> Period {
        let mut sum = 0.0;
        for (energy, sample) in self.energies[1..].iter_mut().zip(samples.iter().rev()) {
            sum += f64::from(sample * sample);
            *energy = sum;
        }
        vectorize!(|simd| self.correlate(simd, samples));
        let after_first_dip = self.curve.iter().position(|&correlation| correlation < 0.0);
        let lags =
            after_first_dip.unwrap_or(self.curve.len()).max(SHORTEST_LAG)..self.curve.len() - 1;
        let peaks = lags.filter_map(|lag| self.peak(lag));
        let top = largest(peaks.clone().map(|peak| peak.clarity));
        peaks.into_iter().find(|peak| peak.clarity > NEARLY * top).unwrap_or_default()
    }

    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, samples: &[f32]) {
        let least = (SPAN_S * RATE) as usize;
        for (lag, correlation) in self.curve.iter_mut().enumerate() {
            let span = lag.max(least);
            let (now, before) =
                (&samples[samples.len() - span..], &samples[samples.len() - span - lag..]);
            let energies = [self.energies[span], self.energies[span + lag] - self.energies[lag]];
            // Blends in the geometric mean: the arithmetic mean alone penalises growth or decay.
            let scale =
                0.5 * (energies[0] * energies[1]).sqrt() + 0.25 * (energies[0] + energies[1]);
            *correlation = dot_on(simd, now, before) / (scale as f32 + 1e-18);
        }
    }

    fn peak(&self, lag: usize) -> Option<Period> {
        let [before, here, after] = [lag - 1, lag, lag + 1].map(|lag| self.curve[lag]);
        (here > before.max(0.0) && here >= after).then(|| {
            let offset = parabola_top([before, here, after]);
            let clarity = here + 0.25 * (after - before) * offset;
            Period { midi: hz_to_midi(RATE / (lag as f32 + offset)), samples: lag, clarity }
        })
    }
}
