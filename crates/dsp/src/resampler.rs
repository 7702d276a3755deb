//! A polyphase sinc resampler for two channels, whose output has fixed places on a timeline.
//!
//! The `rubato` crate counts from wherever it was started. This one can start anywhere and give the
//! same samples, so that a bounce has the same notes as playback.

use std::f64::consts::{PI, TAU};

use pulp::Simd;

use crate::numbers::refill;
use crate::simd::{Aligned, MAX_LANES, mul_add, vectors};
use crate::vectorize;

/// The length of the filter. Half of it is delay.
const FILTER_S: f32 = 0.002;
/// Its cutoff, as a share of the lower Nyquist frequency.
const CUTOFF: f64 = 0.91;
/// Rates that need more phases than this round each output's place down to one of them.
const MAX_PHASES: i64 = 512;
/// The grid repeats after this many seconds, so rates are exact to a sixteenth of a hertz.
const PERIOD_S: f32 = 16.0;

/// It gives its output in hops of `HOP` samples, and allocates only when built.
pub struct Resampler<const HOP: usize> {
    /// The samples in a period, at the input's rate and at the output's.
    inputs: i64,
    outputs: i64,
    /// A filter for each phase.
    bank: Aligned,
    taps: usize,
    /// The number of the next hop on the timeline.
    hop: i64,
    /// Each channel's input, from the first sample that the next hop reads.
    lines: [Vec<f32>; 2],
}

impl<const HOP: usize> Resampler<HOP> {
    /// It starts at the timeline's zero.
    pub fn new(input_rate: f32, output_rate: f32) -> Self {
        let [inputs, outputs] = [input_rate, output_rate].map(|hz| (PERIOD_S * hz).round() as i64);
        let taps = ((FILTER_S * input_rate) as usize).max(32).next_multiple_of(MAX_LANES);
        let phases = (1..MAX_PHASES).find(|n| n * inputs % outputs == 0).unwrap_or(MAX_PHASES);
        let cutoff = CUTOFF * (outputs as f64 / inputs as f64).min(1.0);
        let mut bank = Aligned::zeros(phases as usize * taps);
        for (filter, phase) in bank.chunks_mut(taps).zip(0..) {
            let centre = (taps / 2 - 1) as f64 + f64::from(phase) / phases as f64;
            for (weight, tap) in filter.iter_mut().zip(0..) {
                *weight = windowed_sinc(f64::from(tap) - centre, cutoff, taps) as f32;
            }
        }
        let room = (HOP as i64 * inputs / outputs) as usize + taps + 1;
        let lines = [(); 2].map(|()| Vec::with_capacity(room));
        let mut resampler = Self { inputs, outputs, bank, taps, hop: 0, lines };
        resampler.reset_at(0);
        resampler
    }

    /// Forgets all audio, and takes the next sample to be at `position` on the timeline. The
    /// first hop is the one in which that lies.
    pub fn reset_at(&mut self, position: i64) {
        // One period on, so that nothing here is negative.
        let position = position.rem_euclid(self.inputs) + self.inputs;
        self.hop = position * self.outputs / (self.inputs * HOP as i64);
        let silence = (position - self.first_input(self.hop * HOP as i64)) as usize;
        self.lines.iter_mut().for_each(|line| _ = refill(line, std::iter::repeat_n(0.0, silence)));
    }

    /// The number of the hop that is being gathered. It is known only up to a multiple of the hops
    /// in 16 s.
    pub fn hop(&self) -> i64 {
        self.hop
    }

    /// The input samples that this hop still needs.
    pub fn missing(&self) -> usize {
        self.needed() - self.lines[0].len()
    }

    /// Takes no more samples than are missing. Returns each channel's hop, if they complete one.
    pub fn push(&mut self, input: &[[f32; 2]]) -> Option<[[f32; HOP]; 2]> {
        for (channel, line) in self.lines.iter_mut().enumerate() {
            line.extend(input.iter().map(|pair| pair[channel]));
        }
        if self.missing() > 0 {
            return None;
        }
        let hops = vectorize!(|simd| self.filter(simd));
        let [first, next] = [0, 1].map(|later| self.first_input((self.hop + later) * HOP as i64));
        self.lines.iter_mut().for_each(|line| drop(line.drain(..(next - first) as usize)));
        self.hop += 1;
        Some(hops)
    }

    /// The position of the first sample that an output reads.
    fn first_input(&self, output: i64) -> i64 {
        (i128::from(output) * i128::from(self.inputs) / i128::from(self.outputs)) as i64
            - (self.taps / 2 - 1) as i64
    }

    /// The input samples that the next hop reads.
    fn needed(&self) -> usize {
        let first = self.hop * HOP as i64;
        (self.first_input(first + HOP as i64 - 1) - self.first_input(first)) as usize + self.taps
    }

    #[inline(always)]
    fn filter<S: Simd>(&self, simd: S) -> [[f32; HOP]; 2] {
        let (mut hops, phases) = ([[0.0; HOP]; 2], (self.bank.len() / self.taps) as f64);
        // How far each output lies after the sample `start`, in units of 1 / `outputs`.
        let (mut start, mut rest) =
            (0, self.hop * HOP as i64 % self.outputs * self.inputs % self.outputs);
        let (step, step_rest) = ((self.inputs / self.outputs) as usize, self.inputs % self.outputs);
        let unit = phases / self.outputs as f64;
        for index in 0..HOP {
            let phase = ((rest as f64 + 0.5) * unit) as usize;
            let filter = vectors::<S>(&self.bank[phase * self.taps..][..self.taps]);
            for (hop, line) in hops.iter_mut().zip(&self.lines) {
                let (samples, mut sum) = (&line[start..][..self.taps], simd.splat_f32s(0.0));
                for (&weights, &samples) in filter.iter().zip(vectors::<S>(samples)) {
                    sum = mul_add(simd, weights, samples, sum);
                }
                hop[index] = simd.reduce_sum_f32s(sum);
            }
            (start, rest) = (start + step, rest + step_rest);
            if rest >= self.outputs {
                (start, rest) = (start + 1, rest - self.outputs);
            }
        }
        hops
    }
}

/// A low-pass filter's response `offset` samples from its centre, under a Blackman-Harris window.
pub fn windowed_sinc(offset: f64, cutoff: f64, len: usize) -> f64 {
    let (angle, cosine) = (PI * cutoff * offset, (TAU * offset / len as f64).cos());
    // The window's four cosine terms, as a polynomial in the first.
    let window = 0.217_47 + cosine * (0.453_25 + cosine * (0.282_56 + cosine * 0.046_72));
    cutoff * window * if angle == 0.0 { 1.0 } else { angle.sin() / angle }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A second of a sine in the first channel, from `start` on the timeline, at 16 kHz.
    fn resampled(rate: f32, hz: f64, start: i64) -> Vec<f32> {
        let sine = |n: i64| [(TAU * hz * n as f64 / f64::from(rate)).sin() as f32, 0.0];
        let input: Vec<_> = (start..rate as i64).map(sine).collect();
        let (mut resampler, mut output) = (Resampler::<160>::new(rate, 16e3), Vec::new());
        resampler.reset_at(start);
        let mut rest = &input[..];
        while let Some(piece) = rest.split_off(..resampler.missing()) {
            output.extend(resampler.push(piece).unwrap()[0]);
        }
        output
    }

    #[test]
    fn a_tone_keeps_its_level_and_its_time_and_one_above_the_band_is_gone() {
        for rate in [1000.0, 8000.0, 16_000.0, 44_100.0, 47_999.5, 48_000.0, 768_000.0] {
            for (n, sample) in resampled(rate, 300.0, 0).into_iter().enumerate().skip(400) {
                let error = f64::from(sample) - (TAU * 300.0 * n as f64 / 16e3).sin();
                assert!(error.abs() < 1e-3, "{rate} Hz, sample {n}: {error}");
            }
        }
        assert!(resampled(44_100.0, 9500.0, 0)[400..].iter().all(|sample| sample.abs() < 1e-4));
    }

    #[test]
    fn wherever_it_starts_it_gives_the_same_samples() {
        let whole = resampled(44_100.0, 300.0, 0);
        for start in [-1000, 1, 440, 441, 442, 12_345] {
            let part = resampled(44_100.0, 300.0, start);
            assert!(part[part.len() - 8000..] == whole[whole.len() - 8000..], "from {start}");
        }
    }
}
