//! The system's file dialogs. A frame may not wait for one, so a thread does.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::task::Poll;

use rfd::{AsyncFileDialog, FileHandle};

pub struct Dialog(Receiver<Option<PathBuf>>);

impl Dialog {
    /// `kind` is the name and extension of the files to show.
    pub fn open(title: &str, kind: [&str; 2]) -> Self {
        Self::awaiting(dialog(title, kind).pick_file())
    }

    pub fn save(title: &str, kind: [&str; 2], stem: &str) -> Self {
        Self::awaiting(dialog(title, kind).set_file_name(format!("{stem}.{}", kind[1])).save_file())
    }

    /// One that the user has already closed.
    #[cfg(test)]
    pub fn answered(path: Option<PathBuf>) -> Self {
        let (sender, receiver) = mpsc::channel();
        sender.send(path).unwrap();
        Self(receiver)
    }

    /// Ready with no path if the user cancelled.
    pub fn poll(&self) -> Poll<Option<PathBuf>> {
        match self.0.try_recv() {
            Err(TryRecvError::Empty) => Poll::Pending,
            answer => Poll::Ready(answer.ok().flatten()),
        }
    }

    fn awaiting(choice: impl Future<Output = Option<FileHandle>> + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        let wait =
            move || sender.send(pollster::block_on(choice).map(|file| file.path().to_owned()));
        // Without the thread, the dialog counts as cancelled.
        let _ = std::thread::Builder::new().name("trisect-dialog".into()).spawn(wait);
        Self(receiver)
    }
}

fn dialog(title: &str, [name, extension]: [&str; 2]) -> AsyncFileDialog {
    AsyncFileDialog::new().set_title(title).add_filter(name, &[extension])
}
