//! How well a frame repeats at a pitch's period, by its NSDF.

use std::f32::consts::TAU;

use trisect_dsp::nsdf;
use trisect_dsp::numbers::{best, largest_of, parabola_top};

use crate::features::front_end::{Framer, HOP, RATE, middle};
use crate::features::pitch_frames::{FRAME_LEN, HALF_HOPS};
use crate::theory::{hz_to_midi, midi_to_hz};

/// The pass band. Rumble and bass look periodic at any short lag, and hiss at none.
const HIGH_PASS_HZ: f32 = 290.0;
const LOW_PASS_HZ: f32 = 2500.0;
/// The least number of samples compared. Low pitches compare two periods.
const SHORTEST_SPAN: f32 = 280.0;
/// Under this pitch (65 Hz), a 64 ms spectrum cannot tell the harmonics apart.
pub const UNRESOLVED: f32 = 36.0;
/// Deep tones are searched for at a quarter of the rate.
const DECIMATION: usize = 4;
const COARSE_LEN: usize = FRAME_LEN / DECIMATION;

pub struct Periodicity {
    framer: Framer,
    /// The outputs of the two one-pole low-passes that make the band.
    poles: [f32; 2],
}

impl Periodicity {
    pub fn new() -> Self {
        Self { framer: Framer::new(HALF_HOPS), poles: [0.0; 2] }
    }

    pub fn reset(&mut self) {
        self.framer.reset();
        self.poles = [0.0; 2];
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
        self.framer.push(&band, 1);
    }

    /// The periodicity at a pitch. Its period need not be a whole number of samples.
    pub fn at(&self, midi: f32) -> f32 {
        let period = RATE / midi_to_hz(midi);
        let len = SHORTEST_SPAN.max(2.0 * period) as usize + period as usize + 1;
        nsdf::at_fraction(middle(self.framer.frame(), len.min(FRAME_LEN)), period)
    }

    /// The pitch of a tone that is too deep for the spectrum, if the frame clearly is one.
    pub fn deep_pitch(&self, lowest: f32) -> Option<f32> {
        let runs = self.framer.frame().as_chunks::<DECIMATION>().0;
        let coarse: [f32; COARSE_LEN] = std::array::from_fn(|run| runs[run].iter().sum());
        let lag_of = |midi: f32| (RATE / midi_to_hz(midi)) as usize / DECIMATION;
        let curve = &mut [0.0; COARSE_LEN][..=lag_of(lowest)];
        nsdf::at_lags(&coarse, 0, curve);
        let after_first_dip = curve.iter().position(|&value| value < 0.0)?;
        let top = largest_of(&curve[after_first_dip..]);
        // Every multiple of a period repeats too, so take the first that is nearly the best.
        let is_period = |&lag: &usize| curve[lag] > 0.9 * top && curve[lag] >= curve[lag + 1];
        let lag = (after_first_dip..curve.len() - 1).find(is_period).filter(|_| top > 0.8)?;
        if lag < lag_of(UNRESOLVED) {
            return None;
        }
        let (first, mut fine) = ((lag - 1) * DECIMATION, [0.0; 2 * DECIMATION + 1]);
        nsdf::at_lags(self.framer.frame(), first, &mut fine);
        let peak = best(fine).clamp(1, fine.len() - 2);
        let offset = parabola_top([fine[peak - 1], fine[peak], fine[peak + 1]]);
        Some(hz_to_midi(RATE / ((first + peak) as f32 + offset.clamp(-1.0, 1.0))))
    }
}
