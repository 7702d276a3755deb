//! How well a frame repeats at a period: 1 - Σ(s[n+p] - s[n])² / Σ(s[n+p]² + s[n]²), which is one
//! for an exact repeat and zero for noise (McLeod and Wyvill, ICMC 2005).

use std::f32::consts::TAU;

use trisect_dsp::numbers::{best, dot, largest};

use crate::front_end::{Framer, HOP, RATE, middle};
use crate::theory::{hz_to_midi, midi_to_hz};

/// The band that is listened to. Rumble and a bass line repeat at any short period, and hiss at none.
const HIGH_PASS_HZ: f32 = 290.0;
const LOW_PASS_HZ: f32 = 2500.0;
/// The least number of samples compared. Low pitches compare two periods.
const SHORTEST_SPAN: f32 = 280.0;
/// Under this pitch (65 Hz), a 64 ms spectrum cannot tell the harmonics apart.
pub const UNRESOLVED: f32 = 36.0;
/// Deep tones are searched for at a quarter of the rate.
const DECIMATION: usize = 4;

pub struct Periodicity {
    frame: Framer,
    /// The outputs of the two one-pole low-passes that make the band.
    poles: [f32; 2],
}

impl Periodicity {
    pub fn new(half_hops: usize) -> Self {
        Self { frame: Framer::new(half_hops), poles: [0.0; 2] }
    }

    pub fn push(&mut self, hop: &[f32; HOP]) {
        let [slow, fast] = [HIGH_PASS_HZ, LOW_PASS_HZ].map(|hz| 1.0 - (-TAU * hz / RATE).exp());
        let band = hop.map(|sample| {
            self.poles[0] += slow * (sample + 1e-12 - self.poles[0]);
            self.poles[1] += fast * (sample + 1e-12 - self.poles[0] - self.poles[1]);
            if self.poles[1].abs() < 1e-10 {
                self.poles[1] = 0.0;
            }
            self.poles[1]
        });
        self.frame.push(&band, 1);
    }

    /// The periodicity at a pitch. Its period need not be a whole number of samples.
    pub fn at(&self, midi: f32) -> f32 {
        let period = RATE / midi_to_hz(midi);
        let (lag, fraction) = (period as usize, period.fract());
        let span =
            (SHORTEST_SPAN.max(2.0 * period) as usize).min(self.frame.samples.len() - lag - 1);
        let samples = middle(&self.frame.samples, span + lag + 1);
        let (now, near, far) = (&samples[..span], &samples[lag..][..span], &samples[lag + 1..]);
        // The later signal is (1 - fraction)·near + fraction·far.
        let product = dot(now, near) * (1.0 - fraction) + dot(now, far) * fraction;
        let energy = dot(near, near);
        let later = energy - 2.0 * fraction * (1.0 - fraction) * (energy - dot(near, far));
        (2.0 * product / (dot(now, now) + later + 1e-20)).clamp(-1.0, 1.0)
    }

    /// The pitch of a tone that is too deep for the spectrum, if the frame clearly is one.
    pub fn deep_pitch(&self, lowest: f32) -> Option<f32> {
        let coarse: Vec<f32> =
            self.frame.samples.chunks(DECIMATION).map(|run| run.iter().sum()).collect();
        let lag_of = |midi: f32| (RATE / midi_to_hz(midi)) as usize / DECIMATION;
        // Each longer lag loses one sample from each end, so the energy is kept as a running sum.
        let mut energy = 2.0 * dot(&coarse, &coarse);
        let at_lag = |lag: usize| {
            let value = 2.0 * dot(&coarse, &coarse[lag..]) / energy.max(1e-20);
            energy -= coarse[lag].powi(2) + coarse[coarse.len() - 1 - lag].powi(2);
            value.min(1.0)
        };
        let curve: Vec<f32> = (0..=lag_of(lowest)).map(at_lag).collect();
        let after_first_dip = curve.iter().position(|&value| value < 0.0)?;
        let top = largest(curve[after_first_dip..].iter().copied());
        // Every multiple of a period repeats too, so take the first that is nearly the best.
        let is_period = |&lag: &usize| curve[lag] > 0.9 * top && curve[lag] >= curve[lag + 1];
        let lag = (after_first_dip..curve.len() - 1).find(is_period).filter(|_| top > 0.8)?;
        if lag < lag_of(UNRESOLVED) {
            return None;
        }
        let first = (lag - 1) * DECIMATION;
        let fine: Vec<f32> =
            (0..=2 * DECIMATION).map(|step| repeat(&self.frame.samples, first + step)).collect();
        let peak = best(fine.iter().copied()).clamp(1, fine.len() - 2);
        let [before, here, after] = [fine[peak - 1], fine[peak], fine[peak + 1]];
        let offset = 0.5 * (after - before) / (2.0 * here - before - after).max(1e-9);
        Some(hz_to_midi(RATE / ((first + peak) as f32 + offset.clamp(-1.0, 1.0))))
    }
}

fn repeat(samples: &[f32], lag: usize) -> f32 {
    let (now, later) = (&samples[..samples.len() - lag], &samples[lag..]);
    2.0 * dot(now, later) / (dot(now, now) + dot(later, later) + 1e-20)
}
