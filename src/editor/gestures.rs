//! A stand-in for the host, which hands each step of the window's gestures to a function.
#![allow(unsafe_code, reason = "nice-plug passes parameters as raw pointers")]

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{GuiContextInner, ParamPtr, PluginApi, PluginState};

/// A step of a gesture, as a host is told of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gesture {
    /// The control is taken hold of.
    Begin,
    /// It is moved to this normalised value.
    Set(f32),
    /// It is let go.
    End,
}

/// A context that passes for this `api`, and gives every edit to `take`.
pub fn intercepted(
    api: PluginApi,
    take: impl Fn(ParamPtr, Gesture) + Send + Sync + 'static,
) -> GuiContext {
    GuiContext::new(Arc::new(Interceptor(api, take)))
}

struct Interceptor<F>(PluginApi, F);

impl<F: Fn(ParamPtr, Gesture) + Send + Sync + 'static> GuiContextInner for Interceptor<F> {
    fn plugin_api(&self) -> PluginApi {
        self.0
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.1(param, Gesture::Begin);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, value: f32) {
        self.1(param, Gesture::Set(value));
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.1(param, Gesture::End);
    }

    // The window works only through the parameters, and so never calls these three.
    fn get_state(&self) -> PluginState {
        PluginState { version: String::new(), params: [].into(), fields: [].into() }
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}
