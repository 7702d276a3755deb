//! What the network hears of a frame. None of it depends on the input's level.

use trisect_dsp::fast_math::ln;
use trisect_dsp::simd::Aligned;

use super::bands::{BANDS, Bands};
use crate::geometry::Geometry;
use crate::mask::MAGNITUDE_FLOOR;
use crate::median::TimeMedian;

/// The time constant of the running level that band energies are measured against.
const LEVEL_S: f32 = 2.0;
/// After this much digital silence the network starts afresh, as it does in training.
const FORGET_AFTER_S: f32 = 0.5;
/// A band this far under the running level (70 dB) counts as empty.
const EMPTY_BAND: f32 = 1e-7;
/// Bounds u and v, which are unbounded where a median is zero.
const MAX_DETAIL: f32 = 4.0;

pub(crate) struct Features {
    /// Per bin, ln(Y/H) and ln(Y/P).
    pub u: Aligned,
    pub v: Aligned,
    /// Rows of bands: log energy, its change since the last frame, the energy-weighted means of u
    /// and v, then the change to each frame of the look-ahead.
    pub inputs: Vec<f32>,
    /// Band energies from the frame before the centre to the newest.
    energies: Vec<[f32; BANDS]>,
    /// The running sum of frame energies, and of the weights in it.
    level: (f32, f32),
    silent_s: f32,
    hop_s: f32,
    /// Makes energies the same size at every window length, far from overflow.
    scale: f32,
}

impl Features {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            u: Aligned::zeros(geometry.bins()),
            v: Aligned::zeros(geometry.bins()),
            inputs: vec![0.0; (4 + geometry.lookahead) * BANDS],
            energies: vec![[0.0; BANDS]; 2 + geometry.lookahead],
            level: (0.0, 0.0),
            silent_s: FORGET_AFTER_S,
            hop_s: geometry.hop_s(),
            scale: 1.0 / geometry.analysis.len() as f32,
        }
    }

    pub fn reset(&mut self) {
        self.silent_s = FORGET_AFTER_S;
    }

    /// Whether nothing has been heard since a reset or a long silence.
    pub fn is_fresh(&self) -> bool {
        self.silent_s >= FORGET_AFTER_S
    }

    /// The running level, as the power of a bin that held all of a frame's energy.
    pub fn level(&self) -> f32 {
        self.mean_energy() / (self.scale * self.scale)
    }

    #[inline(always)]
    fn mean_energy(&self) -> f32 {
        (self.level.0 / self.level.1).max(1e-28)
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.energies.copy_from_slice(&other.energies);
        (self.level, self.silent_s) = (other.level, other.silent_s);
    }

    #[inline(always)]
    pub fn update(&mut self, bands: &Bands, frames: &TimeMedian, h: &[f32], p: &[f32]) {
        let centre = frames.centre();
        for (details, medians) in [(&mut self.u, h), (&mut self.v, p)] {
            for ((detail, y), median) in details.iter_mut().zip(centre).zip(medians) {
                let ratio = (y + MAGNITUDE_FLOOR) / (median + MAGNITUDE_FLOOR);
                *detail = ln(ratio).clamp(-MAX_DETAIL, MAX_DETAIL);
            }
        }
        let scale = self.scale;
        let energy = |magnitude: f32| (magnitude * scale).powi(2);
        let (u, v, newest) = (&self.u[..], &self.v[..], frames.row(0));
        let sums = bands.pool(|bin| {
            let weight = energy(centre[bin]);
            [energy(newest[bin]), weight * u[bin], weight * v[bin]]
        });
        if self.is_fresh() {
            // A sound that was already playing must not look like an attack.
            for (energies, age) in self.energies[1..].iter_mut().rev().zip(1..) {
                let row = frames.row(age);
                *energies = bands.pool(|bin| [energy(row[bin])]).map(|[energy]| energy.max(0.0));
            }
            self.level = (0.0, 0.0);
        }
        let level = self.remember(sums.map(|[energy, ..]| energy.max(0.0)));

        // The scales bring each row to about unit variance.
        let log = |energy: f32| ln(energy / level + EMPTY_BAND);
        let (rows, _) = self.inputs.as_chunks_mut::<BANDS>();
        let now = self.energies[1].map(log);
        for band in 0..BANDS {
            let weight = self.energies[1][band] + EMPTY_BAND * level;
            rows[0][band] = (now[band] + 7.0) / 3.0;
            rows[1][band] = (now[band] - log(self.energies[0][band])).clamp(-6.0, 6.0);
            rows[2][band] = (sums[band][1] / weight).clamp(-MAX_DETAIL, MAX_DETAIL);
            rows[3][band] = (sums[band][2] / weight).clamp(-MAX_DETAIL, MAX_DETAIL) - 0.5;
        }
        for (row, later) in rows[4..].iter_mut().zip(&self.energies[2..]) {
            for band in 0..BANDS {
                row[band] = 0.5 * (log(later[band]) - now[band]).clamp(-8.0, 8.0);
            }
        }
    }

    /// Takes in the newest frame's band energies, and returns the running level.
    #[inline(always)]
    fn remember(&mut self, newest: [f32; BANDS]) -> f32 {
        self.energies.rotate_left(1);
        let last = self.energies.len() - 1;
        self.energies[last] = newest;

        let total: f32 = newest.iter().sum();
        self.silent_s =
            if total > 0.0 { 0.0 } else { FORGET_AFTER_S.min(self.silent_s + self.hop_s) };
        let keep = 1.0 - self.hop_s / LEVEL_S;
        self.level = (keep * self.level.0 + total, keep * self.level.1 + 1.0);
        self.mean_energy()
    }
}
