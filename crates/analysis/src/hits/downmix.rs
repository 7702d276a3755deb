//! The hit finder's way to one channel. The front end's 90° shift would smear an attack.

use crate::features::front_end::Pair;

/// The time constant of the channels' correlation.
const CORRELATION_S: f32 = 0.5;

/// Mixes two channels to one. Where they are out of phase, it inverts the second.
pub(super) struct Downmix {
    keep: f32,
    /// A running sum that is negative while their correlation is under -0.5.
    pub agreement: f32,
}

impl Downmix {
    pub fn new(sample_rate: f32) -> Self {
        Self { keep: 1.0 - 1.0 / (CORRELATION_S * sample_rate), agreement: 0.0 }
    }

    #[inline]
    pub fn push(&mut self, [left, right]: Pair) -> f32 {
        // The offset keeps silence from decaying into denormals.
        let new = left * right + 0.25 * (left * left + right * right) + 1e-24;
        self.agreement = self.keep * self.agreement + new;
        0.5 * (left + right * 1f32.copysign(self.agreement))
    }
}
