//! The plugin's window. This file ties it to the host; `screen` lays it out, one file a view.

mod app;
mod compare;
pub mod gestures;
mod history;
mod midi_file;
mod panics;
mod places;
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
use nice_plug_egui::{EguiEditorState, EguiNiceSettings, RepaintNotifier, create_egui_editor};

use self::app::App;
pub use self::panics::contained;
use self::platform::RESIZES_BY_MAIL;
use self::platform::mail::{Messenger, Outbox};
pub use self::platform::window::Handle;
use self::platform::window::{self, frame_size};
pub use self::screen::Screen;
pub use self::session::Session;
use crate::settings::lock;
use crate::settings::view_state::{SMALLEST, ZOOMS};

type Spawned = Result<SpawnedEditor<Handle>, Box<dyn Error>>;

impl Editor for Session {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale_factor: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Spawned {
        contained(|| open(self, parent, wait_for_parent, fallback_scale_factor, context, host))
            .ok_or("it panicked")?
    }

    fn size(&self) -> NativeSize<u32> {
        let view = self.controls.view();
        let size = LogicalSize::new(view.width * view.zoom, view.height * view.zoom);
        let scale = self.display_scale.load(std::sync::atomic::Ordering::Relaxed);
        lock(&self.open_size).unwrap_or(NativeSize::from_size(size.into(), scale.into()))
    }

    /// The hint cannot follow the zoom, so it assumes the lowest. `Sizing` asks for more if needed.
    fn resize_hint(&self) -> ResizeHint {
        let least = SMALLEST * ZOOMS[0];
        ResizeHint::resizable().with_min_logical_size(LogicalSize::new(least.x, least.y))
    }
}

/// Builds a new egui editor each time: an editor takes its size only when it is made, and a project
/// with another size may have been loaded since.
fn open(
    session: &Session,
    parent: Option<ParentWindowHandle>,
    wait_for_parent: bool,
    fallback_scale: Option<f64>,
    context: GuiContext,
    mut host: Option<HostMethods>,
) -> Spawned {
    let (view, outbox, notifier) =
        (session.controls.view(), Outbox::default(), RepaintNotifier::new());
    let mail = |host: HostMethods| {
        (Messenger::new(outbox.clone(), host.callbacks, context.clone()), host.main_thread_caller)
    };
    let (messenger, caller) = host.take_if(|_| RESIZES_BY_MAIL).map(mail).unzip();
    let repaint = notifier.clone();
    let mut screen = Screen::new(session.clone(), outbox.relay(context.clone()), move || {
        repaint.request_repaint()
    });
    screen.sizing.outbox = messenger.is_some().then(|| outbox.clone());
    let app = App::new(screen, outbox, notifier.clone(), caller);
    let thread = app.thread.clone();

    let state = EguiEditorState::from_size(LogicalSize::new(view.width, view.height), view.zoom);
    let settings =
        EguiNiceSettings::new().with_tile("Trisect").with_resize_hint(session.resize_hint());
    let editor = create_egui_editor(state, notifier, settings, app).ok_or("no editor")?;
    let spawned = editor.spawn(parent, wait_for_parent, None, context, host)?;
    // Given the scale at creation, baseview would use it to read the size but not to set it.
    // Setting it here also waits for the window's event loop, which would miss an earlier close.
    let points = LogicalSize::new(view.width * view.zoom, view.height * view.zoom);
    let scale = fallback_scale.unwrap_or_else(|| window::own_scale(&spawned.window, points));
    spawned.handle.set_fallback_scale_factor(scale, &spawned.window)?;
    window::keep_size(&spawned.window, points)?;
    *lock(&session.open_size) = Some(frame_size(spawned.window.size(), 1.0));
    Ok(window::wrap(spawned, thread, messenger))
}
