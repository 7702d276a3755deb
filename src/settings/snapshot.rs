//! The values of the sound's controls at one moment.

use nice_plug::prelude::Param;

use super::controls::{Controls, Mode};

/// In the order of `Controls::knobs` and `Controls::switches`. The knobs are normalised.
#[derive(Clone)]
pub struct Snapshot {
    pub knobs: Vec<f32>,
    pub switches: Vec<bool>,
    pub mode: Mode,
}

impl Snapshot {
    pub fn of(controls: &Controls) -> Self {
        Self {
            knobs: controls.knobs().map(Param::unmodulated_normalized_value).collect(),
            switches: controls.switches().map(Param::unmodulated_plain_value).collect(),
            mode: controls.mode.value(),
        }
    }

    /// Allows for hosts that round the values.
    pub fn matches(&self, other: &Self) -> bool {
        let is_close = self.knobs.iter().zip(&other.knobs).all(|(a, b)| (a - b).abs() < 1e-3);
        is_close && self.switches == other.switches
    }
}
