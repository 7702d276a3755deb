//! Tells a drum machine's roll from a held note.
//!
//! One sample played again and again is as predictable as a tone. But its level leaps with every
//! hit, over a wide band, where the beats of a chord even out. So a band whose leaps have been
//! predicted is not taken to be steady.

use trisect_dsp::fast_math::larger;

use super::predictor::{POWER_FLOOR, STEADY};
use super::probes::GROUP;

/// A leap is measured from a trough, which follows the level with these time constants. It falls
/// too slowly to find the gaps between the cycles of the lowest bass note.
const FALL_S: f32 = 0.008;
const RISE_S: f32 = 0.03;
/// How long a leap is remembered. It bridges the gap to the next hit.
const MEMORY_S: f32 = 0.15;
/// A likelihood under this is zero, which keeps denormals out.
const LEAST_LIKELIHOOD: f32 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// A level that passes this many times its trough has leapt. A long window smooths a roll more.
    pub leap: f32,
    /// Each group of probes is measured together with this many on either side.
    pub reach: usize,
}

#[derive(Clone, Copy, Default)]
struct Group {
    /// The sums of the magnitudes of the frame and of its error.
    own: [f32; 2],
    trough: f32,
    /// The evidence of a roll, from 0 to 1: the share of the level that lately leapt as predicted.
    roll_likelihood: f32,
}

pub(super) struct RollGuard {
    groups: Vec<Group>,
    limits: Limits,
    fall: f32,
    rise: f32,
    decay: f32,
}

impl RollGuard {
    pub fn new(probes: usize, limits: Limits, hop_s: f32) -> Self {
        Self {
            groups: vec![Group::default(); probes.div_ceil(GROUP)],
            limits,
            fall: 1.0 - (-hop_s / FALL_S).exp(),
            rise: 1.0 - (-hop_s / RISE_S).exp(),
            decay: (-hop_s / MEMORY_S).exp(),
        }
    }

    pub fn reset(&mut self) {
        self.groups.fill(Group::default());
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.groups.copy_from_slice(&other.groups);
    }

    /// Takes the power of a frame and of its error in each probe.
    #[inline(always)]
    pub fn observe(&mut self, powers: &[f32], errors: &[f32]) {
        let rows = powers.as_chunks().0.iter().zip(errors.as_chunks().0);
        for (group, (powers, errors)) in self.groups.iter_mut().zip(rows) {
            group.own = [magnitude_sum(powers), magnitude_sum(errors)];
        }
        let Limits { leap, reach } = self.limits;
        for index in 0..self.groups.len() {
            let (mut level, mut error) = (POWER_FLOOR, 0.0);
            for group in
                self.groups.iter().take(index + reach + 1).skip(index.saturating_sub(reach))
            {
                (level, error) = (level + group.own[0], error + group.own[1]);
            }
            let Group { trough, roll_likelihood, .. } = &mut self.groups[index];
            let predicted_leap = (level - leap * *trough - error) / level;
            *roll_likelihood = larger(
                larger(predicted_leap, self.decay * *roll_likelihood - LEAST_LIKELIHOOD),
                0.0,
            );
            *trough += (level - *trough) * if level < *trough { self.fall } else { self.rise };
        }
    }

    /// Raises the probes' relative errors wherever a roll is playing.
    #[inline(always)]
    pub fn apply(&self, relative_errors: &mut [f32]) {
        for (relative_errors, group) in relative_errors.chunks_exact_mut(GROUP).zip(&self.groups) {
            // Squared, so that weak evidence of a roll has almost no effect.
            let least = (group.roll_likelihood * group.roll_likelihood * (1.0 / STEADY)).min(1.0);
            relative_errors.iter_mut().for_each(|relative| *relative = larger(*relative, least));
        }
    }
}

#[inline(always)]
fn magnitude_sum(powers: &[f32; GROUP]) -> f32 {
    let mut magnitudes = *powers;
    magnitudes.iter_mut().for_each(|power| *power = power.sqrt());
    magnitudes.iter().sum()
}
