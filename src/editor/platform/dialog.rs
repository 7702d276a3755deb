//! The system's file dialogs. The UI must not block on one, so each frame polls it.

use std::path::PathBuf;
use std::pin::Pin;
use std::task::{Poll, Waker};
use std::time::Duration;

use egui::{Context, Id};
use nice_plug_egui::baseview::PlatformHandle;
use rfd::{AsyncFileDialog, FileHandle};

use super::pinning::keep_library_loaded;
#[cfg(windows)]
use super::windows::DialogCloser;

type Choice = Pin<Box<dyn Future<Output = Option<PathBuf>> + Send>>;

pub struct Dialog {
    choice: Choice,
    /// Only Windows lets us close a dialog. On macOS it is a sheet, and goes with the host's window.
    /// On Linux it belongs to the desktop's portal or to `zenity`.
    #[cfg(windows)]
    _closer: Option<DialogCloser>,
}

/// Names the window that the dialogs of `context` belong to, and open in front of.
pub fn set_parent(context: &Context, window: PlatformHandle) {
    context.data_mut(|data| _ = data.insert_temp(Id::NULL, window));
}

impl Dialog {
    /// `kind` is the name and extension of the files to show.
    pub fn open(context: &Context, title: &str, kind: [&str; 2]) -> Self {
        Self::show(context, title, kind, AsyncFileDialog::pick_file)
    }

    pub fn save(context: &Context, title: &str, kind: [&str; 2], stem: &str) -> Self {
        let name = format!("{stem}.{}", kind[1]);
        Self::show(context, title, kind, move |dialog| dialog.set_file_name(name).save_file())
    }

    /// A dialog that the user has already closed.
    #[cfg(test)]
    pub fn answered(path: Option<PathBuf>) -> Self {
        Self {
            choice: Box::pin(std::future::ready(path)),
            #[cfg(windows)]
            _closer: None,
        }
    }

    /// Ready with no path if the user cancelled. Once it is ready, it must not be asked again.
    pub fn poll(&mut self, context: &Context) -> Poll<Option<PathBuf>> {
        context.request_repaint_after(Duration::from_millis(100));
        self.choice.as_mut().poll(&mut std::task::Context::from_waker(Waker::noop()))
    }

    fn show<F: Future<Output = Option<FileHandle>> + Send + 'static>(
        context: &Context,
        title: &str,
        [name, extension]: [&str; 2],
        start: impl FnOnce(AsyncFileDialog) -> F + 'static,
    ) -> Self {
        // A dialog runs our code on a thread that cannot be stopped, and may outlive the plugin.
        keep_library_loaded();
        let parent = context.data(|data| data.get_temp::<PlatformHandle>(Id::NULL));
        let dialog = AsyncFileDialog::new().set_title(title).add_filter(name, &[extension]);
        let owner = parent.clone();
        let start = move || start(owner.iter().fold(dialog, |dialog, own| dialog.set_parent(own)));
        let choice = outside_the_frame(start);
        context.request_repaint();
        Self {
            choice: Box::pin(async { choice.await.map(|file| file.path().to_owned()) }),
            #[cfg(windows)]
            _closer: parent.map(|parent| DialogCloser::new(&parent, title)),
        }
    }
}

/// In a host that runs its own event loop, rfd blocks until the dialog closes, and frames are drawn
/// meanwhile. Within a frame, that would enter egui-baseview twice.
#[cfg(target_os = "macos")]
fn outside_the_frame<F: Future + Send + 'static>(
    start: impl FnOnce() -> F + 'static,
) -> impl Future<Output = F::Output> + Send {
    let (sender, started) = std::sync::mpsc::channel();
    super::macos::after_this_frame(move || _ = sender.send(start()));
    // Each frame polls, so nothing has to wake this.
    let wait = std::future::poll_fn(move |_| started.try_recv().map_or(Poll::Pending, Poll::Ready));
    async { wait.await.await }
}

#[cfg(not(target_os = "macos"))]
fn outside_the_frame<F>(start: impl FnOnce() -> F) -> F {
    start()
}
