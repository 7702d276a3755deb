//! The A/B pair of settings. Each side has its own steps to undo.

use trisect_engine::{Params, key};

use super::history::History;
use super::widgets::param_editor::ParamEditor;
use crate::settings::controls::Controls;

/// The controls hold one side, and this holds the other. Both start out the same. A side is all
/// that a preset sets, and Mode.
#[derive(Default)]
pub struct Compare {
    pub is_b: bool,
    pub history: History,
    other: Option<Params>,
    other_history: History,
}

impl Compare {
    pub fn swap(&mut self, edits: &ParamEditor) {
        let controls = &edits.controls;
        if let Some(other) = self.other.replace(controls.unmodulated()) {
            edits.unrecorded(|| {
                edits.load_preset(&other);
                edits.set(controls.choice(key::mode), other.mode as i32);
            });
        }
        std::mem::swap(&mut self.history, &mut self.other_history);
        self.is_b = !self.is_b;
    }

    pub fn copy_to_other(&mut self, controls: &Controls) {
        (self.other, self.other_history) = (Some(controls.unmodulated()), History::default());
    }
}
