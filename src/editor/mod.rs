//! The plugin's window. This file ties it to the host; `screen` lays it out, one file a view.

mod compare;
mod midi_file;
mod platform;
mod screen;
mod session;
#[cfg(test)]
mod tests;
mod views;
mod widgets;

use std::error::Error;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, HostMethods, SpawnedEditor};
use nice_plug::prelude::{Editor, ParentWindowHandle, ResizeHint};
use nice_plug_egui::{
    EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier, baseview,
    create_egui_editor,
};

#[cfg(target_os = "linux")]
use self::platform::frame_clock;
use self::platform::host_resize;
pub use self::platform::window::Handle;
use self::platform::window::{self, DrawingThread};
pub use self::screen::Screen;
pub use self::session::Session;
use crate::settings::lock;
use crate::settings::view_state::{SMALLEST, ZOOMS};

fn native(size: baseview::WindowSize) -> NativeSize<u32> {
    NativeSize::from_logical_or_physical(size.logical, size.physical)
}

impl Editor for Session {
    type Handle = Handle;

    /// Builds a new egui editor each time, because that takes its size only when it is made, and a
    /// project may have been loaded since.
    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        context: GuiContext,
        mut host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        let view = self.controls.view();
        let state =
            EguiEditorState::from_size(LogicalSize::new(view.width, view.height), view.zoom);
        let settings =
            EguiNiceSettings::new().with_tile("Trisect").with_resize_hint(self.resize_hint());
        let notifier = RepaintNotifier::new();
        let repaint = notifier.clone();
        let mut screen =
            Screen::new(self.clone(), context.clone(), move || repaint.request_repaint());
        let (asker, messenger) = host_resize::take_over(&mut host, context.plugin_api()).unzip();
        screen.sizing.asker = asker;
        let thread = DrawingThread::default();
        let app = App { screen, thread: thread.clone() };
        let editor = create_egui_editor(state, notifier, settings, app).ok_or("no editor")?;
        let spawned = editor.spawn(parent, wait_for_parent, None, context, host)?;
        // Given at creation, baseview would use this scale to read the window but not to size it.
        // The call also waits for the window's loop, which would miss a close that came before it.
        let scale = fallback_scale_factor.unwrap_or(1.0);
        spawned.handle.set_fallback_scale_factor(scale, &spawned.window)?;
        *lock(&self.open_size) = Some(native(spawned.window.size()));
        Ok(window::wrap(spawned, thread, messenger))
    }

    fn size(&self) -> NativeSize<u32> {
        let view = self.controls.view();
        let size = LogicalSize::new(view.width * view.zoom, view.height * view.zoom);
        let scale = self.display_scale.load(std::sync::atomic::Ordering::Relaxed);
        lock(&self.open_size).unwrap_or(NativeSize::from_size(size.into(), scale.into()))
    }

    /// The hint cannot follow the zoom, so it allows the least; the screen asks for more if need be.
    fn resize_hint(&self) -> ResizeHint {
        let least = SMALLEST * ZOOMS[0];
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(least.x, least.y))
    }
}

struct App {
    screen: Screen,
    thread: DrawingThread,
}

impl Drop for App {
    fn drop(&mut self) {
        *lock(&self.screen.session.open_size) = None;
    }
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        _: egui::Context,
        _: GuiContext,
        _frame: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        self.thread.identify();
        #[cfg(target_os = "linux")]
        if let Err(error) = frame_clock::listen(&_frame.baseview_window().platform_handle()) {
            nice_plug::nice_warn!("The window may stay blank if it is shown late: {error}");
        }
        Ok(())
    }

    fn resized(&mut self, size: baseview::WindowSize) {
        *lock(&self.screen.session.open_size) = Some(native(size));
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        self.screen.show(ui);
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        frame.set_key_capture(if is_typing {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
    }
}
