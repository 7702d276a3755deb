//! Switches between A and B. Each side has its own steps to undo.

use trisect_engine::key;

use super::history::History;
use super::widgets::param_editor::ParamEditor;
use crate::settings::controls::Controls;
use crate::settings::lock;
use crate::settings::sides::Sides;

#[derive(Default)]
pub struct Compare {
    pub history: History,
    other_history: History,
}

impl Compare {
    pub fn swap(&mut self, edits: &ParamEditor) {
        let controls = &edits.controls;
        // A host may save the state from within an edit, so the lock is not held during one.
        let Sides { is_b, other, preset, other_preset } = lock(&controls.sides).clone();
        *lock(&controls.sides) = Sides {
            is_b: !is_b,
            other: Some(controls.unmodulated()),
            preset: if other.is_some() { other_preset } else { preset.clone() },
            other_preset: preset,
        };
        if let Some(other) = other {
            edits.unrecorded(|| {
                edits.load(&other, |control| control.is_in_presets);
                edits.set(controls.choice(key::mode), other.mode as i32);
            });
        }
        std::mem::swap(&mut self.history, &mut self.other_history);
    }

    pub fn copy_to_other(&mut self, controls: &Controls) {
        let mut sides = lock(&controls.sides);
        (sides.other, sides.other_preset) = (Some(controls.unmodulated()), sides.preset.clone());
        self.other_history = History::default();
    }
}
