//! A running estimate of how far the music is from A4 = 440 Hz.

use std::f32::consts::TAU;

use crate::peaks::Peak;

/// Peaks whose offsets agree less than this are not in any tuning.
const LEAST_AGREEMENT: f32 = 0.15;
/// The tonal frames needed for an estimate.
const LEAST_FRAMES: f32 = 4.0;

/// The mean of the peaks' offsets from equal temperament, taken round a circle of one semitone.
#[derive(Default)]
pub struct Tuning {
    cosines: f32,
    sines: f32,
    frames: f32,
    /// Set by the user, in semitones.
    pub fixed: Option<f32>,
}

impl Tuning {
    /// Adds a tonal frame, and scales what came before it by `keep`.
    pub fn hear(&mut self, peaks: &[Peak], keep: f32) {
        // Low peaks are too coarse, and high ones are mostly upper harmonics, which are not tempered.
        let telling = || peaks.iter().filter(|peak| (100.0..2000.0).contains(&peak.hz));
        let total: f32 = telling().map(|peak| peak.amplitude).sum();
        (self.cosines, self.sines) = (keep * self.cosines, keep * self.sines);
        self.frames = keep * self.frames + 1.0;
        for peak in telling() {
            let (sine, cosine) = (TAU * peak.midi.fract()).sin_cos();
            self.cosines += cosine * peak.amplitude / total;
            self.sines += sine * peak.amplitude / total;
        }
    }

    /// In semitones. An estimate is within half of one.
    pub fn offset(&self) -> Option<f32> {
        let agrees = self.cosines.hypot(self.sines) > LEAST_AGREEMENT * self.frames;
        let estimate = self.sines.atan2(self.cosines) / TAU;
        self.fixed.or((agrees && self.frames >= LEAST_FRAMES).then_some(estimate))
    }
}
