//! What lies under a level and what hangs over from it: a noise floor, and a bound on reverberation.
//!
//! Levels are in nepers. Both envelopes forget any past within a few seconds.

use trisect_dsp::fast_math::{larger, smaller};
use trisect_dsp::simd::Aligned;

/// The floor follows the minima of the level, smoothed over this time (Martin, 2001).
const SMOOTHING_S: f32 = 0.03;
/// It rises with the cube of the time since the last minimum: 2 dB after a second, 60 after three.
const RISE_PER_S3: f32 = 0.25;
/// Late reverberation is the past under an exponential decay (Lebart and others, 2001). This one is
/// that of a room of two seconds.
const DECAY_PER_S: f32 = 3.5;

pub(super) struct Envelopes {
    hop_s: f32,
    smoothed: Aligned,
    /// The time since each floor was last touched.
    ages_s: Aligned,
    pub floors: Aligned,
    pub peaks: Aligned,
}

impl Envelopes {
    pub fn new(len: usize, hop_s: f32) -> Self {
        let [smoothed, ages_s, floors, peaks] = [(); 4].map(|()| Aligned::zeros(len));
        Self { hop_s, smoothed, ages_s, floors, peaks }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.smoothed.copy_from_slice(&other.smoothed);
        self.ages_s.copy_from_slice(&other.ages_s);
        self.floors.copy_from_slice(&other.floors);
        self.peaks.copy_from_slice(&other.peaks);
    }

    /// The floors follow `lows`, and the peaks `levels`. With no past, they start from those.
    #[inline(always)]
    pub fn update(&mut self, lows: &[f32], levels: &[f32], has_past: bool) {
        if !has_past {
            self.smoothed[..lows.len()].copy_from_slice(lows);
            self.floors[..lows.len()].copy_from_slice(lows);
            self.peaks[..levels.len()].copy_from_slice(levels);
        }
        let hop_s = self.hop_s;
        let (pace, rise) = (hop_s / (hop_s + SMOOTHING_S), 3.0 * RISE_PER_S3 * hop_s);
        let states = self.smoothed.iter_mut().zip(&mut *self.floors).zip(&mut *self.ages_s);
        for (((smoothed, floor), age_s), low) in states.zip(lows) {
            *smoothed += pace * (low - *smoothed);
            let risen = *floor + rise * *age_s * *age_s;
            *age_s = if risen < *smoothed { *age_s + hop_s } else { 0.0 };
            *floor = smaller(risen, *smoothed);
        }
        for (peak, &level) in self.peaks.iter_mut().zip(levels) {
            *peak = larger(*peak - DECAY_PER_S * hop_s, level);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_lies_under_a_short_sound_and_follows_a_long_one() {
        let mut envelopes = Envelopes::new(1, 0.01);
        envelopes.update(&[-10.0], &[-10.0], false);
        let mut hold = |level: f32, frames: usize| {
            (0..frames).for_each(|_| envelopes.update(&[level], &[level], true));
            [envelopes.floors[0], envelopes.peaks[0]]
        };
        assert!(hold(0.0, 50)[0] < -9.9);
        assert!(hold(0.0, 350)[0] > -0.01);
        let [floor, peak] = hold(-10.0, 100);
        assert!(floor < -9.99 && (peak + DECAY_PER_S).abs() < 0.01);
    }
}
