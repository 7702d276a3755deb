//! The plugin's window. This file ties it to the host; `screen` lays it out, one file a view.

mod columns;
mod compare;
mod footer;
mod hand;
mod harmony_view;
mod header;
mod listener;
mod midi_file;
mod pitch_view;
mod presets;
mod screen;
mod scroll;
mod separation_view;
mod strips;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod view_state;
mod widgets;

use std::error::Error;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use atomic_float::AtomicF32;
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle, ResizeHint};
use nice_plug_egui::{
    EguiEditorHandle, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp,
    RepaintNotifier, create_egui_editor,
};

use self::compare::Compare;
pub use self::screen::Screen;
pub use self::view_state::ViewState;
use self::view_state::{SMALLEST, ZOOMS};
use crate::controls::Controls;
use crate::tap::Tap;

/// A panic in one holder of a lock must not take the host down with the next.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What outlives the window. Everything that costs time is made on opening and dropped on closing.
#[derive(Clone)]
pub struct TrisectEditor {
    controls: Arc<Controls>,
    tap: Arc<Tap>,
    compare: Arc<Mutex<Compare>>,
    /// The display's pixels to a point, as last seen.
    display_scale: Arc<AtomicF32>,
}

impl TrisectEditor {
    pub fn new(controls: Arc<Controls>, tap: Arc<Tap>) -> Self {
        Self {
            controls,
            tap,
            compare: Arc::default(),
            display_scale: Arc::new(AtomicF32::new(1.0)),
        }
    }

    fn view(&self) -> ViewState {
        lock(&self.controls.view).valid()
    }
}

impl Editor for TrisectEditor {
    type Handle = EguiEditorHandle;

    /// Builds a new egui editor each time, because that takes its size only when it is made, and a
    /// project may have been loaded since.
    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<EguiEditorHandle>, Box<dyn Error>> {
        let view = self.view();
        let state =
            EguiEditorState::from_size(LogicalSize::new(view.width, view.height), view.zoom);
        let settings =
            EguiNiceSettings::new().with_tile("Trisect").with_resize_hint(self.resize_hint());
        let notifier = RepaintNotifier::new();
        let repaint = notifier.clone();
        let screen = Screen::new(self.clone(), context.clone(), move || repaint.request_repaint());
        let editor = create_egui_editor(state, notifier, settings, screen).ok_or("no editor")?;
        editor.spawn(parent, wait_for_parent, fallback_scale_factor, context, host)
    }

    fn size(&self) -> NativeSize<u32> {
        let view = self.view();
        let size = LogicalSize::new(view.width * view.zoom, view.height * view.zoom);
        let scale = self.display_scale.load(std::sync::atomic::Ordering::Relaxed);
        NativeSize::from_size(size.into(), scale.into())
    }

    /// The hint cannot follow the zoom, so it allows the least; the screen asks for more if need be.
    fn resize_hint(&self) -> ResizeHint {
        let least = SMALLEST * ZOOMS[0];
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(least.x, least.y))
    }
}

impl NiceEguiApp for Screen {
    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        self.show(ui);
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        frame.set_key_capture(if is_typing {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
    }
}
