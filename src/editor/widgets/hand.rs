//! Changes parameters as a host wants to see it done: begin, set, end. It notes each change for Undo.

use std::cell::RefCell;

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{FloatParam, Param, ParamPtr};

use crate::editor::history::{Change, Step};
use crate::settings::controls::Controls;
use crate::settings::snapshot::Snapshot;

pub struct Hand {
    context: GuiContext,
    /// The controls being dragged, and their values. The host's copies may be a block behind.
    grips: Vec<(ParamPtr, f32)>,
    step: RefCell<Step>,
}

impl Hand {
    pub fn new(context: GuiContext) -> Self {
        Self { context, grips: Vec::new(), step: RefCell::default() }
    }

    /// A whole gesture at once. A value that is already there sends nothing.
    pub fn set_normalized<P: Param>(&self, param: &P, value: f32) {
        let (setter, value) = (self.context.param_setter(), value.clamp(0.0, 1.0));
        if value != param.unmodulated_normalized_value() {
            self.note(param, value);
            setter.begin_set_parameter(param);
            setter.set_parameter_normalized(param, value);
            setter.end_set_parameter(param);
        }
    }

    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        self.set_normalized(param, param.preview_normalized(value));
    }

    /// A small move by a share of the range. A run of them is undone as one.
    pub fn nudge(&self, param: &FloatParam, change: f32) {
        if change != 0.0 {
            self.set_normalized(param, param.unmodulated_normalized_value() + change);
            self.step.borrow_mut().is_nudge = true;
        }
    }

    pub fn apply(&self, snapshot: &Snapshot, controls: &Controls) {
        controls
            .knobs()
            .zip(&snapshot.knobs)
            .for_each(|(knob, &value)| self.set_normalized(knob, value));
        controls.switches().zip(&snapshot.switches).for_each(|(switch, &on)| self.set(switch, on));
        self.set(&controls.shaping.split, snapshot.split);
    }

    /// Sets normalised values, and leaves no step to undo.
    pub fn restore(&self, values: impl IntoIterator<Item = (ParamPtr, f32)>, controls: &Controls) {
        let step = self.step.take();
        for (pointer, value) in values {
            controls.knobs().for_each(|knob| self.set_if(knob, pointer, value));
            controls.all_switches().for_each(|switch| self.set_if(switch, pointer, value));
            self.set_if(&controls.mode, pointer, value);
            self.set_if(&controls.shaping.split, pointer, value);
            controls.midi_out().inspect(|&choice| self.set_if(choice, pointer, value));
        }
        self.step.replace(step);
    }

    /// Moves a control from one normalised value to the next, and begins the gesture if need be.
    pub fn drag(&mut self, param: &FloatParam, moved: impl FnOnce(f32) -> f32) {
        let setter = self.context.param_setter();
        let index =
            self.grips.iter().position(|grip| grip.0 == param.as_ptr()).unwrap_or_else(|| {
                setter.begin_set_parameter(param);
                self.grips.push((param.as_ptr(), param.unmodulated_normalized_value()));
                self.grips.len() - 1
            });
        let value = moved(self.grips[index].1).clamp(0.0, 1.0);
        if value != std::mem::replace(&mut self.grips[index].1, value) {
            self.note(param, value);
            setter.set_parameter_normalized(param, value);
        }
    }

    /// Ends every drag.
    pub fn release(&mut self, controls: &Controls) {
        for (pointer, _) in self.grips.drain(..) {
            let knob = controls.knobs().find(|knob| knob.as_ptr() == pointer);
            knob.inspect(|knob| self.context.param_setter().end_set_parameter(*knob));
        }
    }

    /// What has changed since the last step.
    pub fn take_step(&mut self) -> Option<Step> {
        Some(self.step.take()).filter(|step| !step.changes.is_empty())
    }

    fn set_if(&self, param: &impl Param, pointer: ParamPtr, value: f32) {
        if param.as_ptr() == pointer {
            self.set_normalized(param, value);
        }
    }

    fn note(&self, param: &impl Param, to: f32) {
        let change =
            Change { param: param.as_ptr(), from: param.unmodulated_normalized_value(), to };
        self.step.borrow_mut().add(change);
    }
}

pub fn id_of(param: &FloatParam) -> egui::Id {
    egui::Id::unique(param.name())
}
