//! Runs the screen inside a native window, a frame at a time.

use egui::{Context, Ui};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::HostMainThreadCaller;
use nice_plug_egui::{Frame, KeyCapture, NiceEguiApp, RepaintNotifier, baseview};

use super::panics::contained;
use super::platform::mail::Outbox;
use super::platform::window::{DrawingThread, frame_size};
use super::platform::{Guest, dialog};
use super::screen::Screen;
use super::widgets::theme::BODY;
use crate::settings::lock;

pub struct App {
    screen: Screen,
    has_failed: bool,
    outbox: Outbox,
    notifier: RepaintNotifier,
    pub thread: DrawingThread,
    /// Handed to the platform's [`Guest`], once there is a window.
    host: Option<Box<dyn HostMainThreadCaller>>,
    guest: Option<Guest>,
    context: Option<Context>,
}

impl App {
    pub fn new(
        screen: Screen,
        outbox: Outbox,
        notifier: RepaintNotifier,
        host: Option<Box<dyn HostMainThreadCaller>>,
    ) -> Self {
        Self {
            screen,
            has_failed: false,
            outbox,
            notifier,
            thread: DrawingThread::default(),
            host,
            guest: None,
            context: None,
        }
    }
}

impl Drop for App {
    fn drop(&mut self) {
        *lock(&self.screen.session.open_size) = None;
    }
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        context: Context,
        _: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), baseview::HandlerError> {
        self.thread.identify();
        let (window, notifier) = (frame.baseview_window(), self.notifier.clone());
        let waker = window.waker();
        context.set_request_repaint_callback(move |request| {
            waker.request_redraw_after(request.delay);
            // On macOS, baseview loses a redraw request that is made while it is drawing a frame.
            // The notifier is polled between frames.
            notifier.request_repaint_with(cfg!(target_os = "macos") && request.delay.is_zero());
        });
        dialog::set_parent(&context, window.platform_handle());
        self.context = Some(context);
        let guest = Guest::new(window.platform_handle(), self.host.take());
        self.guest = Some(guest.map_err(baseview::HandlerError::from_boxed)?);
        Ok(())
    }

    fn resized(&mut self, size: baseview::WindowSize) {
        let zoom = self.context.as_ref().map_or(1.0, Context::zoom_factor);
        *lock(&self.screen.session.open_size) = Some(frame_size(size, zoom));
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        self.has_failed = self.has_failed || contained(|| self.screen.show(ui)).is_none();
        if self.has_failed {
            self.screen.let_go();
            let text = "This window has failed. The sound plays on; close it and open it again.";
            BODY.draw(ui.painter(), ui.ctx().content_rect().center(), text);
        }
        let is_typing = ui.ctx().text_edit_focused();
        frame.set_key_capture(if is_typing {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
        let Some(guest) = &mut self.guest else { return };
        let may_yield = ui.input(|input| {
            input.focused && (!input.pointer.any_down() || input.pointer.is_decidedly_dragging())
        });
        // The window may be on its way out, and the next frame tries again.
        let _ = guest.follow(is_typing, may_yield);
        if let Some(Err(error)) = self.screen.dragged_file.take().map(|path| guest.drag(path)) {
            self.screen.say(ui, format!("Cannot drag the file ({error}); use Save MIDI"));
        }
        if self.outbox.take_wake_request() {
            guest.call_main_thread();
        }
    }
}
