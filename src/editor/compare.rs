//! The A/B pair of settings.

use super::widgets::hand::Hand;
use crate::settings::controls::Controls;
use crate::settings::snapshot::Snapshot;

/// The controls hold one side, and this holds the other. Both start out the same.
#[derive(Default)]
pub struct Compare {
    pub is_b: bool,
    other: Option<Snapshot>,
}

impl Compare {
    pub fn swap(&mut self, controls: &Controls, hand: &Hand) {
        if let Some(other) = self.other.replace(Snapshot::of(controls)) {
            hand.apply(&other, controls);
        }
        self.is_b = !self.is_b;
    }

    pub fn copy_to_other(&mut self, controls: &Controls) {
        self.other = Some(Snapshot::of(controls));
    }
}
