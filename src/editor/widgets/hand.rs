//! Changes parameters as a host wants to see it done: begin, set, end.

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{FloatParam, Param};

use crate::settings::controls::Controls;
use crate::settings::snapshot::Snapshot;

pub struct Hand {
    context: GuiContext,
    /// The ID of the control being dragged, and its value. The host's copy may be a block behind.
    grip: Option<(egui::Id, f32)>,
}

impl Hand {
    pub fn new(context: GuiContext) -> Self {
        Self { context, grip: None }
    }

    /// A whole gesture at once. A value that is already there sends nothing.
    pub fn set_normalized<P: Param>(&self, param: &P, value: f32) {
        let (setter, value) = (self.context.param_setter(), value.clamp(0.0, 1.0));
        if value != param.unmodulated_normalized_value() {
            setter.begin_set_parameter(param);
            setter.set_parameter_normalized(param, value);
            setter.end_set_parameter(param);
        }
    }

    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        self.set_normalized(param, param.preview_normalized(value));
    }

    pub fn apply(&self, snapshot: &Snapshot, controls: &Controls) {
        controls
            .knobs()
            .zip(&snapshot.knobs)
            .for_each(|(knob, &value)| self.set_normalized(knob, value));
        controls.switches().zip(&snapshot.switches).for_each(|(switch, &on)| self.set(switch, on));
        self.set(&controls.mode, snapshot.mode);
    }

    /// Moves a control by a share of its range, and begins the gesture if this is its first move.
    pub fn drag(&mut self, param: &FloatParam, change: f32) {
        let setter = self.context.param_setter();
        let (id, value) = self.grip.get_or_insert_with(|| {
            setter.begin_set_parameter(param);
            (id_of(param), param.unmodulated_normalized_value())
        });
        if *id == id_of(param) && change != 0.0 {
            *value = (*value + change).clamp(0.0, 1.0);
            setter.set_parameter_normalized(param, *value);
        }
    }

    /// Ends the drag of this control, if there is one.
    pub fn release(&mut self, param: &FloatParam) {
        if self.grip.take_if(|grip| grip.0 == id_of(param)).is_some() {
            self.context.param_setter().end_set_parameter(param);
        }
    }
}

pub fn id_of(param: &FloatParam) -> egui::Id {
    egui::Id::unique(param.name())
}
