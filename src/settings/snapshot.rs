//! The values of the sound's controls at one moment, which is what a preset holds.

use nice_plug::prelude::{Enum, Param};

use super::choices::SplitChoice;
use super::controls::Controls;

/// In the order of `Controls::knobs` and `Controls::switches`. The knobs are normalised.
#[derive(Clone, Debug, PartialEq)]
pub struct Snapshot {
    pub knobs: Vec<f32>,
    pub switches: Vec<bool>,
    pub split: SplitChoice,
}

impl Snapshot {
    pub fn of(controls: &Controls) -> Self {
        Self {
            knobs: controls.knobs().map(Param::unmodulated_normalized_value).collect(),
            switches: controls.switches().map(Param::unmodulated_plain_value).collect(),
            split: controls.shaping.split.unmodulated_plain_value(),
        }
    }

    /// The defaults, except where `value` returns a value for a control's name. A switch is on if
    /// its value is 1, and Split is given by its index.
    pub fn with(controls: &Controls, value: impl Fn(&str) -> Option<f32>) -> Self {
        Self {
            knobs: controls
                .knobs()
                .map(|knob| {
                    knob.preview_normalized(
                        value(knob.name()).unwrap_or(knob.default_plain_value()),
                    )
                })
                .collect(),
            switches: controls
                .switches()
                .map(|switch| {
                    value(switch.name()).map_or(switch.default_plain_value(), |on| on == 1.0)
                })
                .collect(),
            split: SplitChoice::from_index(value("Split").unwrap_or(0.0) as usize),
        }
    }

    /// Allows for hosts that round the values.
    pub fn matches(&self, other: &Self) -> bool {
        let is_close = self.knobs.iter().zip(&other.knobs).all(|(a, b)| (a - b).abs() < 1e-3);
        is_close && self.switches == other.switches && self.split == other.split
    }
}
