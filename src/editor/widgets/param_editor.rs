//! Changes parameters as a host wants to see it done: begin, set, end. It records changes for Undo.
//!
//! nice-plug applies an edit with the next block of audio. Some hosts send none while they are
//! stopped or the plugin is bypassed, so then the edit is also applied here.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{FloatParam, Param, ParamPtr, PluginApi};
use trisect_engine::Params;
use trisect_engine::controls::Control;
use trisect_engine::presets::Preset;

use crate::editor::history::{Change, Step};
use crate::settings::controls::Controls;
use crate::settings::lock;
use crate::settings::parameter::{AnyParam, with_param};

/// A control that is being dragged.
struct Drag {
    param: ParamPtr,
    /// The dragged value, kept here since the host's copy may be a block behind.
    value: f32,
    /// Whether the host has yet to be sent that value.
    is_withheld: bool,
}

pub struct ParamEditor {
    pub controls: Arc<Controls>,
    context: GuiContext,
    is_host_idle: Arc<AtomicBool>,
    drags: Vec<Drag>,
    step: RefCell<Step>,
}

impl ParamEditor {
    pub fn new(
        controls: Arc<Controls>,
        context: GuiContext,
        is_host_idle: Arc<AtomicBool>,
    ) -> Self {
        Self { controls, context, is_host_idle, drags: Vec::new(), step: RefCell::default() }
    }

    /// A whole gesture at once. A value that is already there sends nothing.
    pub fn set_normalized<P: Param>(&self, param: &P, value: f32) {
        let (setter, value) = (self.context.param_setter(), value.clamp(0.0, 1.0));
        if value != param.unmodulated_normalized_value() {
            self.record(param, value);
            setter.begin_set_parameter(param);
            setter.set_parameter_normalized(param, value);
            setter.end_set_parameter(param);
            self.apply_if_idle(param, value);
        }
    }

    pub fn set<P: Param>(&self, param: &P, value: P::Plain) {
        self.set_normalized(param, param.preview_normalized(value));
    }

    /// A small move by a share of the range. A run of them is undone as one.
    pub fn nudge(&self, param: &FloatParam, change: f32) {
        if change != 0.0 {
            let (moved, plain) =
                (param.unmodulated_normalized_value() + change, param.unmodulated_plain_value());
            // A control with steps would snap back from a small move, so it goes one step.
            match param.preview_plain(moved) == plain && (0.0..=1.0).contains(&moved) {
                true if change > 0.0 => self.set(param, param.next_step(plain, true)),
                true => self.set(param, param.previous_step(plain, true)),
                false => self.set_normalized(param, moved),
            }
            self.step.borrow_mut().is_nudge = true;
        }
    }

    /// Sets every control that a preset does.
    pub fn load_preset(&self, Preset { name, params }: &Preset) {
        let before = lock(&self.controls.sides).preset.replace(name.clone());
        self.step.borrow_mut().presets = Some([before, Some(name.clone())]);
        self.load(params, |control| control.is_in_presets);
    }

    /// Gives some controls their defaults.
    pub fn reset(&self, is_wanted: impl Fn(&Control) -> bool) {
        self.load(&Params::default(), is_wanted);
    }

    pub fn load(&self, params: &Params, is_wanted: impl Fn(&Control) -> bool) {
        for parameter in self.controls.parameters.iter().filter(|one| is_wanted(one.control)) {
            let value = parameter.normalized(parameter.control.get(params));
            with_param!(&parameter.param, |param| self.set_normalized(param, value));
        }
    }

    /// Makes edits that leave no step to undo.
    pub fn unrecorded(&self, edit: impl FnOnce()) {
        let step = self.step.take();
        edit();
        self.step.replace(step);
    }

    /// Takes a step of the history, and leaves no new one to undo.
    pub fn restore(&self, step: Step) {
        if let Some([_, name]) = step.presets {
            lock(&self.controls.sides).preset = name;
        }
        self.unrecorded(|| {
            for change in step.changes {
                if let Some(any) = self.controls.pointed_to(change.param) {
                    with_param!(any, |param| self.set_normalized(param, change.to));
                }
            }
        });
    }

    /// Moves a control from one normalised value to the next, and begins the gesture if need be.
    pub fn drag(&mut self, param: &FloatParam, moved: impl FnOnce(f32) -> f32) {
        let setter = self.context.param_setter();
        let held = self.drags.iter().position(|drag| drag.param == param.as_ptr());
        let index = held.unwrap_or_else(|| {
            setter.begin_set_parameter(param);
            let value = param.unmodulated_normalized_value();
            self.drags.push(Drag { param: param.as_ptr(), value, is_withheld: false });
            self.drags.len() - 1
        });
        let value = moved(self.drags[index].value).clamp(0.0, 1.0);
        if value != std::mem::replace(&mut self.drags[index].value, value) {
            self.record(param, value);
            // With the host idle, CLAP's edit queue is not drained, and a few drags would fill it.
            let is_withheld =
                self.apply_if_idle(param, value) && self.context.plugin_api() == PluginApi::Clap;
            self.drags[index].is_withheld = is_withheld;
            if !is_withheld {
                setter.set_parameter_normalized(param, value);
            }
        }
    }

    /// Ends every drag.
    pub fn release(&mut self) {
        let setter = self.context.param_setter();
        for Drag { param, value, is_withheld } in self.drags.drain(..) {
            let Some(AnyParam::Knob(knob)) = self.controls.pointed_to(param) else { continue };
            if is_withheld {
                setter.set_parameter_normalized(knob, value);
            }
            setter.end_set_parameter(knob);
        }
    }

    /// What has changed since the last step.
    pub fn take_step(&mut self) -> Option<Step> {
        Some(self.step.take()).filter(|step| !step.changes.is_empty())
    }

    /// Returns whether the host is idle.
    #[allow(unsafe_code, reason = "nice-plug has no safe way to set a value directly")]
    fn apply_if_idle(&self, param: &impl Param, value: f32) -> bool {
        let is_idle = self.is_host_idle.load(Ordering::Relaxed);
        if is_idle {
            // SAFETY: the parameter is borrowed, so it is alive. Its value is atomic.
            unsafe { param.as_ptr()._internal_set_normalized_value(value) };
        }
        is_idle
    }

    fn record(&self, param: &impl Param, to: f32) {
        let change =
            Change { param: param.as_ptr(), from: param.unmodulated_normalized_value(), to };
        self.step.borrow_mut().add(change);
    }
}
