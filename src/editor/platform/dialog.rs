//! The system's file dialogs. A thread waits for each answer and acts on it, so that the window
//! never blocks, and an answer counts even if the window has closed.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::task::Poll;
use std::time::{Duration, Instant};

use egui::{Context, Id};
use nice_plug_egui::baseview::PlatformHandle;
use rfd::{AsyncFileDialog, FileHandle};

#[cfg(target_os = "macos")]
use super::macos::after_this_frame;
use super::pinning::keep_library_loaded;
#[cfg(windows)]
use super::windows::DialogCloser;

pub const NO_DIALOG: &str = "This desktop has no file dialog (install zenity)";
/// rfd reports a dialog that could not be shown as cancelled. No user cancels this fast.
const QUICKEST_ANSWER: Duration = Duration::from_millis(500);

pub enum Answer {
    Chosen(PathBuf),
    Cancelled,
    /// Linux has none without a desktop portal or `zenity`.
    NoDialog,
}

/// `T` is what comes of its answer.
pub struct Dialog<T> {
    outcome: Receiver<T>,
    /// Only Windows lets us close a dialog. On macOS it is a sheet, and goes with the host's window.
    /// On Linux it belongs to the desktop's portal or to `zenity`.
    #[cfg(windows)]
    _closer: Option<DialogCloser>,
}

/// Names the window that the dialogs of `context` belong to, and open in front of.
pub fn set_parent(context: &Context, window: PlatformHandle) {
    context.data_mut(|data| _ = data.insert_temp(Id::NULL, window));
}

impl<T: Send + 'static> Dialog<T> {
    /// `kind` is the name and extension of the files to show. `act` runs on another thread.
    pub fn open(
        context: &Context,
        title: &str,
        kind: [&str; 2],
        act: impl FnOnce(Answer) -> T + Send + 'static,
    ) -> Self {
        Self::show(context, title, kind, AsyncFileDialog::pick_file, act)
    }

    pub fn save(
        context: &Context,
        title: &str,
        kind: [&str; 2],
        stem: &str,
        act: impl FnOnce(Answer) -> T + Send + 'static,
    ) -> Self {
        let name = format!("{stem}.{}", kind[1]);
        Self::show(context, title, kind, move |dialog| dialog.set_file_name(name).save_file(), act)
    }

    /// Ready with nothing if its thread has failed.
    pub fn poll(&self, context: &Context) -> Poll<Option<T>> {
        context.request_repaint_after(Duration::from_millis(100));
        match self.outcome.try_recv() {
            Err(TryRecvError::Empty) => Poll::Pending,
            outcome => Poll::Ready(outcome.ok()),
        }
    }

    fn show<F: Future<Output = Option<FileHandle>> + Send + 'static>(
        context: &Context,
        title: &str,
        [name, extension]: [&str; 2],
        start: impl FnOnce(AsyncFileDialog) -> F + 'static,
        act: impl FnOnce(Answer) -> T + Send + 'static,
    ) -> Self {
        // A dialog runs our code on threads that cannot be stopped, and may outlive the plugin.
        keep_library_loaded();
        let parent = context.data(|data| data.get_temp::<PlatformHandle>(Id::NULL));
        let dialog = AsyncFileDialog::new().set_title(title).add_filter(name, &[extension]);
        let ((sender, outcome), owner) = (mpsc::channel(), parent.clone());
        let run = move || {
            let asked = Instant::now();
            let choice = start(owner.iter().fold(dialog, |dialog, own| dialog.set_parent(own)));
            _ = std::thread::Builder::new().spawn(move || {
                _ = sender.send(act(match pollster::block_on(choice) {
                    Some(file) => Answer::Chosen(file.path().into()),
                    None if cfg!(target_os = "linux") && asked.elapsed() < QUICKEST_ANSWER => {
                        Answer::NoDialog
                    }
                    None => Answer::Cancelled,
                }));
            });
        };
        // In a macOS host that runs its own event loop, rfd blocks until the dialog closes, and frames
        // are drawn meanwhile. Within a frame, that would enter egui-baseview twice.
        cfg_select! {
            target_os = "macos" => after_this_frame(run),
            _ => run(),
        }
        context.request_repaint();
        Self {
            outcome,
            #[cfg(windows)]
            _closer: parent.map(|parent| DialogCloser::new(&parent, title)),
        }
    }
}
