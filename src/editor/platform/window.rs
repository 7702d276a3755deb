//! A native window whose closing waits for the thread that draws it.
//!
//! On X11, baseview 0.4.2 tells that thread to stop and does not join it. A host that then destroys
//! the parent window, unloads the plugin or exits would crash it in the middle of an OpenGL call.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, SpawnedEditor};
use nice_plug::prelude::ParentWindowHandle;
use nice_plug_egui::{EguiEditorHandle, baseview};

use super::mail::Messenger;

/// A thread stuck in a driver must not hang the host for good.
const JOIN_TIMEOUT: Duration = Duration::from_secs(10);

/// The size that the host's frame must have. egui-baseview reports points divided by `zoom`, and
/// macOS measures in points.
pub fn frame_size(size: baseview::WindowSize, zoom: f32) -> NativeSize<u32> {
    NativeSize::from_logical_or_physical(points(size, zoom), size.physical)
}

fn points(size: baseview::WindowSize, zoom: f32) -> LogicalSize<f64> {
    LogicalSize::new(size.logical.width * f64::from(zoom), size.logical.height * f64::from(zoom))
}

/// The scale for a host that names none. In some Windows hosts baseview sizes a new window by the
/// display's scale, and then draws at the host's.
pub fn own_scale(window: &baseview::Window, points: LogicalSize<f32>) -> f64 {
    if !cfg!(windows) {
        return 1.0;
    }
    let dpi = 96.0 * f64::from(window.size().physical.width) / f64::from(points.width);
    dpi.round() / 96.0
}

/// Restores the size on Windows, where in some hosts setting the scale enlarges the window again.
pub fn keep_size(window: &baseview::Window, points: LogicalSize<f32>) -> Outcome {
    if cfg!(windows) { window.resize(points) } else { Ok(()) }
}

/// The drawing thread's folder in `/proc`, which lasts until the drivers' own exit code has run.
#[derive(Clone, Default)]
pub struct DrawingThread(Arc<OnceLock<PathBuf>>);

impl DrawingThread {
    /// Records the calling thread. Windows and macOS draw on the host's thread and have no `/proc`.
    pub fn identify(&self) {
        if let Ok(task) = std::fs::read_link("/proc/thread-self") {
            let _ = self.0.set(Path::new("/proc").join(task));
        }
    }
}

/// Makes the window of `editor` wait for `thread` on closing, and deliver its queued messages.
pub fn wrap(
    editor: SpawnedEditor<EguiEditorHandle>,
    thread: DrawingThread,
    messenger: Option<Messenger>,
) -> SpawnedEditor<Handle> {
    let window = Window { native: editor.window, _join: Join(thread), messenger };
    SpawnedEditor { handle: Handle(editor.handle), window }
}

struct Join(DrawingThread);

impl Drop for Join {
    fn drop(&mut self) {
        let start = Instant::now();
        while self.0.0.get().is_some_and(|task| task.exists()) && start.elapsed() < JOIN_TIMEOUT {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Fields drop in order: `native` stops the thread, `_join` waits for it, and `messenger` delivers
/// the edits that are still queued.
pub struct Window {
    native: baseview::Window,
    _join: Join,
    messenger: Option<Messenger>,
}

/// The egui editor's handle, for a [`Window`].
pub struct Handle(EguiEditorHandle);

type Outcome = Result<(), baseview::Error>;

impl EditorHandle for Handle {
    type Window = Window;
    type Error = baseview::Error;

    fn run_until_closed(window: Window) -> Outcome {
        EguiEditorHandle::run_until_closed(window.native)
    }

    fn set_parent(&self, parent: ParentWindowHandle, window: &Window) -> Outcome {
        self.0.set_parent(parent, &window.native)
    }

    fn show(&self, window: &Window) -> Outcome {
        self.0.show(&window.native)
    }

    fn hide(&self, window: &Window) -> Outcome {
        self.0.hide(&window.native)
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Window) -> Outcome {
        self.0.set_size(size, &window.native)
    }

    fn host_main_thread_callback(&self, window: &Window) {
        self.0.host_main_thread_callback(&window.native);
        if let Some(messenger) = &window.messenger {
            messenger.deliver(&window.native);
        }
    }

    fn adjust_size(&self, size: NativeSize<u32>, window: &Window) -> Option<NativeSize<u32>> {
        self.0.adjust_size(size, &window.native)
    }

    fn set_fallback_scale_factor(&self, factor: f64, window: &Window) -> Outcome {
        self.0.set_fallback_scale_factor(factor, &window.native)
    }

    fn state_changed(&self) {
        self.0.state_changed();
    }

    fn param_value_changed(&self, id: &str, normalized: f32) {
        self.0.param_value_changed(id, normalized);
    }

    fn param_modulation_changed(&self, id: &str, offset: f32) {
        self.0.param_modulation_changed(id, offset);
    }
}

#[cfg(test)]
mod tests {
    use nice_plug::editor::dpi::PhysicalSize;

    use super::*;

    #[test]
    fn a_zoomed_window_on_a_retina_display_measures_its_points_with_the_zoom() {
        // As egui-baseview reports 1000 by 640 points at a zoom of 1.5.
        let size = baseview::WindowSize::from_physical(PhysicalSize::new(3000, 1920), 2.0 * 1.5);
        assert_eq!(points(size, 1.5), LogicalSize::new(1500.0, 960.0));
    }
}
