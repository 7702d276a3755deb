//! The A/B pair of settings. Each side has its own steps to undo.

use nice_plug::prelude::{Param, ParamPtr};

use super::history::History;
use super::widgets::param_editor::ParamEditor;
use crate::settings::controls::Controls;

/// The controls hold one side, and this holds the other. Both start out the same.
#[derive(Default)]
pub struct Compare {
    pub is_b: bool,
    pub history: History,
    other: Vec<(ParamPtr, f32)>,
    other_history: History,
}

impl Compare {
    pub fn swap(&mut self, controls: &Controls, edits: &ParamEditor) {
        edits.restore(std::mem::replace(&mut self.other, side(controls)), controls);
        std::mem::swap(&mut self.history, &mut self.other_history);
        self.is_b = !self.is_b;
    }

    pub fn copy_to_other(&mut self, controls: &Controls) {
        (self.other, self.other_history) = (side(controls), History::default());
    }
}

/// One side of A/B: all that a preset sets, plus Mode.
fn side(controls: &Controls) -> Vec<(ParamPtr, f32)> {
    fn value(param: &impl Param) -> (ParamPtr, f32) {
        (param.as_ptr(), param.unmodulated_normalized_value())
    }
    let switches = controls.switches().map(value);
    controls
        .knobs()
        .map(value)
        .chain(switches)
        .chain([value(&controls.mode), value(&controls.shaping.split)])
        .collect()
}
