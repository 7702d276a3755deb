//! A running estimate of how far the music is from A4 = 440 Hz.

use std::f32::consts::TAU;

use crate::features::peaks::Peak;

/// Under this mean resultant length, the peaks' offsets are too scattered to give a tuning.
const LEAST_AGREEMENT: f32 = 0.12;
/// The frames needed for an estimate.
const LEAST_FRAMES: f32 = 4.0;
/// A frame counts if it has this tonality, or if its peaks agree this well, as a pure tone's do.
const LEAST_TONALITY: f32 = 1.0;
const PURE_AGREEMENT: f32 = 0.95;

/// Pitches' offsets from equal temperament, as a weighted sum of phasors: one turn is a semitone.
#[derive(Clone, Copy, Default)]
pub struct Offsets {
    cosines: f32,
    sines: f32,
    pub total: f32,
}

impl Offsets {
    /// The resultant length: the total weight if all offsets agree, and about zero if they scatter.
    pub fn agreeing(self) -> f32 {
        self.cosines.hypot(self.sines)
    }

    fn mixed(self, keep: f32, other: Self, gain: f32) -> Self {
        Self {
            cosines: keep * self.cosines + gain * other.cosines,
            sines: keep * self.sines + gain * other.sines,
            total: keep * self.total + gain * other.total,
        }
    }
}

/// From pitches and their weights.
impl FromIterator<(f32, f32)> for Offsets {
    fn from_iter<I: IntoIterator<Item = (f32, f32)>>(pitches: I) -> Self {
        pitches.into_iter().fold(Self::default(), |sum, (midi, weight)| {
            let (sines, cosines) = (TAU * midi.fract()).sin_cos();
            sum.mixed(1.0, Self { cosines, sines, total: 1.0 }, weight)
        })
    }
}

#[derive(Default)]
pub struct Tuning {
    offsets: Offsets,
    frames: f32,
    /// Set by the user, in semitones.
    pub fixed: Option<f32>,
}

impl Tuning {
    /// If the frame is tonal, decays the running sums by `keep` and adds the frame.
    pub fn push(&mut self, peaks: &[Peak], tonality: f32, level: f32, keep: f32) {
        // Low peaks are too coarse in pitch, and high ones are mostly untempered upper harmonics.
        let reliable = peaks.iter().filter(|peak| (100.0..2000.0).contains(&peak.hz));
        let offsets: Offsets = reliable.map(|peak| (peak.midi, peak.amplitude)).collect();
        let is_tonal =
            tonality > LEAST_TONALITY || offsets.agreeing() > PURE_AGREEMENT * offsets.total;
        if is_tonal && offsets.total > 0.0 {
            // Weights each frame by its level, so that hum during rests hardly counts.
            self.offsets = self.offsets.mixed(keep, offsets, level / offsets.total);
            self.frames = keep * self.frames + 1.0;
        }
    }

    /// The offset from A4 = 440 Hz in semitones. An estimate lies within ±0.5.
    pub fn offset(&self) -> Option<f32> {
        let agrees = self.offsets.agreeing() > LEAST_AGREEMENT * self.offsets.total;
        let estimate = self.offsets.sines.atan2(self.offsets.cosines) / TAU;
        self.fixed.or((agrees && self.frames >= LEAST_FRAMES).then_some(estimate))
    }
}
