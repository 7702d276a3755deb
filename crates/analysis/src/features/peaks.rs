//! The sinusoids in a frame, with their instantaneous frequencies.

use std::f32::consts::TAU;

use trisect_dsp::complex::Complex32;
use trisect_dsp::fast_math::{exp, larger};
use trisect_dsp::hann::HannSpectrum;
use trisect_dsp::numbers::{interpolate, largest_of, median};
use trisect_dsp::vectorize;

use crate::features::front_end::{RATE, middle};
use crate::theory::fast_hz_to_midi;

/// The samples between the two transforms whose phases are compared.
pub(crate) const PHASE_STEP: usize = 8;
/// Peaks this far under the strongest are ignored: 56 dB.
const RANGE: f32 = 1.5e-3;
/// A peak this weak is silence: -110 dB from full scale.
const SILENCE: f32 = 3e-6;
const LOWEST_HZ: f32 = 20.0;
/// Maxima are measured in runs of this many, which the compiler turns into whole vectors.
const RUN: usize = 16;
/// The bins over which the noise floor is taken as a median.
const FLOOR_BINS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    pub midi: f32,
    pub hz: f32,
    pub amplitude: f32,
    /// Its amplitude over the noise floor's. Noise alone seldom passes 3.
    pub prominence: f32,
}

pub(crate) struct PeakFinder {
    len: usize,
    earlier: HannSpectrum,
    later: HannSpectrum,
    /// For each bin, a phasor that cancels its centre frequency's phase advance over `PHASE_STEP`.
    phase_corrections: Vec<Complex32>,
    /// The noise floor of each `FLOOR_BINS` bins. It is empty if the floor is not wanted.
    floors: Vec<f32>,
    maxima: Vec<usize>,
}

impl PeakFinder {
    pub fn new(len: usize, highest_hz: f32) -> Self {
        let highest_bin =
            ((highest_hz / RATE * len as f32) as usize).next_multiple_of(FLOOR_BINS).min(len / 2);
        Self {
            len,
            earlier: HannSpectrum::new(len),
            later: HannSpectrum::new(len),
            phase_corrections: (0..highest_bin).map(|bin| phase_correction(bin, len)).collect(),
            floors: vec![0.0; highest_bin / FLOOR_BINS],
            maxima: vec![0; highest_bin / 2 + 1],
        }
    }

    /// The noise floor is costly to find. Without it, every peak is infinitely prominent.
    pub fn without_floor(self) -> Self {
        Self { floors: Vec::new(), ..self }
    }

    /// An empty list with room for all the peaks that a frame can have.
    pub fn peak_buffer(&self) -> Vec<Peak> {
        Vec::with_capacity(self.phase_corrections.len() / 2)
    }

    /// Replaces `peaks` with the peaks at the middle of `frame`, from low to high. No sort is
    /// needed: maxima are at least two bins apart, and each frequency is within a bin of its own.
    pub fn find(&mut self, frame: &[f32], peaks: &mut Vec<Peak>) {
        let samples = middle(frame, self.len + PHASE_STEP);
        self.earlier.transform(samples);
        self.later.transform_only(&samples[PHASE_STEP..]);
        let magnitudes = &self.earlier.magnitudes()[..self.phase_corrections.len()];
        for (floor, bins) in self.floors.iter_mut().zip(magnitudes.as_chunks::<FLOOR_BINS>().0) {
            *floor = median(&mut { *bins });
        }
        let threshold = SILENCE.max(RANGE * largest_of(magnitudes));
        // Lists the local maxima without branching, since that branch would often be mispredicted.
        let mut count = 0;
        for (bin, around) in (1..).zip(magnitudes.windows(3)) {
            self.maxima[count] = bin;
            count +=
                usize::from((around[1] > larger(threshold, around[0])) & (around[1] >= around[2]));
        }
        peaks.clear();
        for first in (0..count).step_by(RUN) {
            let bins = &self.maxima[first..count.min(first + RUN)];
            let [offsets, hz, midi, gains] = vectorize!(|_| self.tune(bins));
            for (index, &bin) in (0..RUN).zip(bins) {
                // Rejects side lobes: their instantaneous frequency is more than a bin away.
                if offsets[index].abs() < 1.0 && hz[index] > LOWEST_HZ {
                    let floor = match self.floors.is_empty() {
                        true => 0.0,
                        false => interpolate(&self.floors, bin as f32 / FLOOR_BINS as f32 - 0.5),
                    };
                    let (amplitude, prominence) =
                        (magnitudes[bin] * gains[index], magnitudes[bin] / floor);
                    peaks.push(Peak { midi: midi[index], hz: hz[index], amplitude, prominence });
                }
            }
        }
    }

    /// For a run of maxima: each one's offset from its bin, its frequency, its pitch, and the gain
    /// that undoes the Hann window's scalloping loss.
    #[inline(always)]
    fn tune(&self, bins: &[usize]) -> [[f32; RUN]; 4] {
        let [mut re, mut im, mut places] = [[0.0; RUN]; 3];
        for (index, &bin) in (0..RUN).zip(bins) {
            let turn = self.later.bins.get(bin) * self.earlier.bins.get(bin).conj();
            Complex32 { re: re[index], im: im[index] } = turn * self.phase_corrections[bin];
            places[index] = bin as f32;
        }
        let [mut offsets, mut hz, mut midi, mut gains] = [[0.0; RUN]; 4];
        for index in 0..RUN {
            offsets[index] = bins_off(Complex32::new(re[index], im[index]), self.len);
            hz[index] = (places[index] + offsets[index]) * (RATE / self.len as f32);
            midi[index] = fast_hz_to_midi(larger(hz[index], LOWEST_HZ));
            gains[index] = exp(0.66 * offsets[index].abs().min(0.5).powi(2));
        }
        [offsets, hz, midi, gains]
    }
}

fn phase_correction(bin: usize, len: usize) -> Complex32 {
    Complex32::cis(-TAU * (bin * PHASE_STEP % len) as f32 / len as f32)
}

/// A tone's offset from a bin's centre, in bins, from its excess phase over `PHASE_STEP`. One that
/// is far off comes out as more than a bin, but not exactly.
#[inline(always)]
fn bins_off(excess: Complex32, len: usize) -> f32 {
    // Within a bin the angle is small, and two terms of the arctangent are exact enough.
    let tangent = (excess.im / larger(excess.re, f32::MIN_POSITIVE)).clamp(-1.0, 1.0);
    (tangent - tangent.powi(3) / 3.0) * (len as f32 / (TAU * PHASE_STEP as f32))
}

/// The strongest of the sorted `peaks` within `tolerance` semitones of a pitch.
pub(crate) fn strongest_near(peaks: &[Peak], midi: f32, tolerance: f32) -> Option<&Peak> {
    let first = peaks.partition_point(|peak| peak.midi < midi - tolerance);
    let near = peaks[first..].iter().take_while(|peak| peak.midi <= midi + tolerance);
    near.max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_phase_step_gives_the_frequency_and_a_far_one_is_never_taken_for_near() {
        for bin in [500.3, 499.1, 500.02, 502.0, 530.0, 560.0, 440.0] {
            let turn = Complex32::cis(TAU * bin * PHASE_STEP as f32 / 1024.0);
            let (found, offset) = (bins_off(turn * phase_correction(500, 1024), 1024), bin - 500.0);
            assert!(if offset.abs() < 1.0 {
                (found - offset).abs() < 1e-4
            } else {
                found.abs() > 1.0
            });
        }
    }

    #[test]
    fn a_sine_between_bins_is_one_exact_peak() {
        let mut peaks = Vec::new();
        PeakFinder::new(1024, 5000.0).find(&trisect_signals::sine(RATE, 0.1, 445.3), &mut peaks);
        assert_eq!(peaks.len(), 1);
        assert!((peaks[0].hz - 445.3).abs() < 0.05 && (peaks[0].amplitude - 0.5).abs() < 0.005);
    }
}
