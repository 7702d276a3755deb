//! The bands' energies around a frame, against a running level. So no input of a network
//! depends on how loud the input is.

use crate::bands::BANDS;
use crate::fast_math::{larger, ln};
use crate::running_level::RunningLevel;
use crate::stft::Framing;

/// After this much digital silence a network starts afresh, as it does in training.
const FORGET_AFTER_S: f32 = 0.5;
/// A band this far under the running level (70 dB) counts as empty.
pub const EMPTY_BAND: f32 = 1e-7;

/// A value for each band.
pub type Row = [f32; BANDS];

/// The running level, and the recent frames' energies.
pub struct Loudness {
    /// From the frame before the one that is due to the newest.
    pub energies: Vec<Row>,
    level: RunningLevel,
    silent_s: f32,
    hop_s: f32,
    /// Makes magnitudes the same size at every window length, and their squares far from overflow.
    pub scale: f32,
}

impl Loudness {
    /// It starts fresh. Its level follows a drop in the sound that has lasted for `patience_s`.
    pub fn new(framing: &Framing, patience_s: f32) -> Self {
        Self {
            energies: vec![[0.0; BANDS]; 2 + framing.lookahead],
            level: RunningLevel::new(framing.hop_s(), patience_s),
            silent_s: FORGET_AFTER_S,
            hop_s: framing.hop_s(),
            scale: 1.0 / framing.analysis.len() as f32,
        }
    }

    /// Makes it fresh.
    pub fn reset(&mut self) {
        self.silent_s = FORGET_AFTER_S;
    }

    /// Takes over the past of one with the same framing.
    pub fn copy_from(&mut self, other: &Self) {
        self.energies.copy_from_slice(&other.energies);
        (self.level, self.silent_s) = (other.level, other.silent_s);
    }

    /// Whether there has been no sound since a reset or a long silence.
    #[inline(always)]
    pub fn is_fresh(&self) -> bool {
        self.silent_s >= FORGET_AFTER_S
    }

    /// The running mean of a frame's energy.
    #[inline(always)]
    pub fn level(&self) -> f32 {
        self.level.get()
    }

    /// The same against a full-scale sine, whose energy is one eighth. `None` while it is fresh.
    pub fn level_db(&self) -> Option<f32> {
        (!self.is_fresh()).then(|| 10.0 * (8.0 * self.level()).log10())
    }

    /// The running mean as the power of a bin that held all of it.
    #[inline(always)]
    pub fn bin_level(&self) -> f32 {
        self.level() / (self.scale * self.scale)
    }

    /// Takes the newest frame's energies.
    #[inline(always)]
    pub fn push(&mut self, newest: Row) {
        if self.is_fresh() {
            self.level.reset();
        }
        self.energies.copy_within(1.., 0);
        let last = self.energies.len() - 1;
        self.energies[last] = newest;

        let total: f32 = newest.iter().sum();
        self.silent_s =
            if total > 0.0 { 0.0 } else { FORGET_AFTER_S.min(self.silent_s + self.hop_s) };
        self.level.push(total);
    }

    /// Writes the due frame's log energies and their change since the last frame to `present`, and
    /// the change to each frame of the look-ahead to `ahead`. All have about unit variance.
    #[inline(always)]
    pub fn describe(&self, present: &mut [Row], ahead: &mut [Row]) {
        let unit = 1.0 / self.level();
        #[inline(always)]
        fn log(energy: f32, unit: f32) -> f32 {
            ln(larger(energy, 0.0) * unit + EMPTY_BAND)
        }
        let mut now = [0.0; BANDS];
        for band in 0..BANDS {
            now[band] = log(self.energies[1][band], unit);
            present[0][band] = (now[band] + 7.0) / 3.0;
            present[1][band] = (now[band] - log(self.energies[0][band], unit)).clamp(-6.0, 6.0);
        }
        for (row, later) in ahead.iter_mut().zip(&self.energies[2..]) {
            for band in 0..BANDS {
                row[band] = 0.5 * (log(later[band], unit) - now[band]).clamp(-8.0, 8.0);
            }
        }
    }
}
