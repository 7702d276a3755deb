//! Snapshots of the sound's controls, and the A/B pair of them.

use nice_plug::prelude::Param;

use super::hand::Hand;
use crate::controls::{Controls, Mode};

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

    pub fn apply(&self, controls: &Controls, hand: &Hand) {
        controls
            .knobs()
            .zip(&self.knobs)
            .for_each(|(knob, &value)| hand.set_normalized(knob, value));
        controls.switches().zip(&self.switches).for_each(|(switch, &on)| hand.set(switch, on));
        hand.set(&controls.mode, self.mode);
    }

    /// Allows for hosts that round the values.
    pub fn matches(&self, other: &Self) -> bool {
        let is_close = self.knobs.iter().zip(&other.knobs).all(|(a, b)| (a - b).abs() < 1e-3);
        is_close && self.switches == other.switches
    }
}

/// The controls hold one side, and this holds the other. Both start out the same.
#[derive(Default)]
pub struct Compare {
    pub is_b: bool,
    other: Option<Snapshot>,
}

impl Compare {
    pub fn swap(&mut self, controls: &Controls, hand: &Hand) {
        if let Some(other) = self.other.replace(Snapshot::of(controls)) {
            other.apply(controls, hand);
        }
        self.is_b = !self.is_b;
    }

    pub fn copy_to_other(&mut self, controls: &Controls) {
        self.other = Some(Snapshot::of(controls));
    }
}
