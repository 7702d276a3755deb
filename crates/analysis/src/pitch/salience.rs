//! How likely each pitch is to be the melody's: the network's output for one frame.

use arrayvec::ArrayVec;
use trisect_dsp::numbers::log_softmax;

use super::network::PITCHES;
use crate::features::pitch_views::LOWEST;

/// The most pitches that the network offers for a frame.
pub const MAXIMA: usize = 5;

/// Pitches with their probabilities. There is room for one more than the network offers.
pub type Maxima = ArrayVec<(f32, f32), { MAXIMA + 1 }>;

#[derive(Clone)]
pub struct Salience {
    /// The log probability of each pitch given a voiced frame, and the log odds of voicing.
    pub logs: [f32; PITCHES],
    pub voicing: f32,
    /// The probability that the melody is sung rather than played.
    pub sung: f32,
}

impl Salience {
    /// Interpolates half-way to `other`, in the log domain.
    pub(super) fn towards(mut self, other: &Self) -> Self {
        self.logs.iter_mut().zip(&other.logs).for_each(|(own, other)| *own = 0.5 * (*own + other));
        self.voicing = 0.5 * (self.voicing + other.voicing) + log_softmax(&mut self.logs);
        self
    }

    /// The likeliest pitches, each with its probability, from the likeliest down.
    pub fn maxima(&self) -> Maxima {
        /// A pitch whose log probability is under this is no candidate.
        const LEAST_LOG: f32 = -9.0;
        let logs = &self.logs;
        let log = |bin: usize, offset: isize| {
            logs.get(bin.wrapping_add_signed(offset)).copied().unwrap_or(f32::NEG_INFINITY)
        };
        let is_top = |&bin: &usize| {
            logs[bin] > LEAST_LOG && logs[bin] > log(bin, -1) && logs[bin] >= log(bin, 1)
        };
        let measured = |bin: usize| {
            let [below, own, above] = [-1, 0, 1].map(|offset| log(bin, offset).exp());
            let probability = below + own + above;
            (LOWEST + (bin as f32 + (above - below) / probability) / 3.0, probability)
        };
        let mut maxima = Maxima::new();
        for maximum in (0..logs.len()).filter(is_top).map(measured) {
            maxima.insert(maxima.partition_point(|other| other.1 >= maximum.1), maximum);
            maxima.truncate(MAXIMA);
        }
        maxima
    }
}
