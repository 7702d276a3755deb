//! An event queue from the window to the host: edits and resizes wait for the host's main thread.

#![allow(unsafe_code, reason = "nice-plug passes parameters as raw pointers")]

use std::cell::RefCell;
use std::sync::{Arc, Mutex};

use egui::Vec2;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::HostCallbacks;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::{ParamPtr, PluginApi};
use nice_plug_egui::baseview::Window;

use crate::editor::gestures::{Gesture, intercepted};
use crate::editor::panics::contained;
use crate::settings::lock;

#[derive(Default)]
struct Messages {
    /// The newest size asked for, and the display's scale.
    size: Option<(Vec2, f32)>,
    edits: Vec<(ParamPtr, Gesture)>,
    /// Whether the host's main thread has yet to be woken for these messages.
    are_new: bool,
}

/// The window's end of the queue.
#[derive(Clone, Default)]
pub struct Outbox(Arc<Mutex<Messages>>);

impl Outbox {
    /// `size` includes the zoom, and `scale` is the display's pixels to a point.
    pub fn ask_for_size(&self, size: Vec2, scale: f32) {
        self.post(|messages| messages.size = Some((size, scale)));
    }

    /// Whether the last resize request is still in the queue.
    pub fn is_waiting_for_size(&self) -> bool {
        lock(&self.0).size.is_some()
    }

    /// Whether anything has been posted since the last call.
    pub fn take_wake_request(&self) -> bool {
        std::mem::take(&mut lock(&self.0).are_new)
    }

    /// A context whose edits reach the host on its main thread. VST3 demands that, and on X11 the
    /// window runs on another thread. CLAP's edits are queued anyway.
    pub fn relay(&self, context: GuiContext) -> GuiContext {
        if cfg!(target_os = "linux") && context.plugin_api() == PluginApi::Vst3 {
            let outbox = self.clone();
            return intercepted(PluginApi::Vst3, move |param, gesture| {
                outbox.post(|messages| messages.edits.push((param, gesture)))
            });
        }
        context
    }

    fn post(&self, write: impl FnOnce(&mut Messages)) {
        let mut messages = lock(&self.0);
        write(&mut messages);
        messages.are_new = true;
    }
}

/// The main thread's end of the queue.
pub struct Messenger {
    outbox: Outbox,
    host: RefCell<Box<dyn HostCallbacks>>,
    context: GuiContext,
}

impl Messenger {
    pub fn new(outbox: Outbox, host: Box<dyn HostCallbacks>, context: GuiContext) -> Self {
        Self { outbox, host: RefCell::new(host), context }
    }

    /// If the host refuses a new size, the window stays as it is.
    pub fn deliver(&self, window: &Window) {
        self.deliver_edits();
        let Ok(mut host) = self.host.try_borrow_mut() else { return };
        let Some((size, scale)) = lock(&self.outbox.0).size.take() else { return };
        let size = LogicalSize::new(size.x, size.y);
        // A VST3 host answers by setting the size. A CLAP host need only agree.
        let is_accepted = host.request_resize(size.into(), scale.into()).is_ok();
        if is_accepted && self.context.plugin_api() == PluginApi::Clap {
            let _ = window.resize(size);
        }
    }

    fn deliver_edits(&self) {
        let edits = std::mem::take(&mut lock(&self.outbox.0).edits);
        for (param, edit) in edits {
            // SAFETY: the parameters belong to the plugin, which outlives its window.
            unsafe {
                match edit {
                    Gesture::Begin => self.context.raw_begin_set_parameter(param),
                    Gesture::Set(value) => self.context.raw_set_parameter_normalized(param, value),
                    Gesture::End => self.context.raw_end_set_parameter(param),
                }
            }
        }
    }
}

/// Flushes the queue: a window that closes in mid-drag posts the gesture's end while it closes.
impl Drop for Messenger {
    fn drop(&mut self) {
        // A host may destroy the plugin without closing its window, and nice-plug then panics.
        contained(|| self.deliver_edits());
    }
}
