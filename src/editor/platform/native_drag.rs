//! Drags a file out of the window on Windows and macOS.

use std::error::Error;
use std::path::PathBuf;

use drag::{DragItem, Image, Options};
use raw_window_handle::HasWindowHandle;

use crate::editor::panics::contained;

/// On Windows it returns only when the drag is over, so it must not be called within a frame.
pub fn start(window: &impl HasWindowHandle, path: PathBuf) -> Result<(), Box<dyn Error>> {
    let (item, image) =
        (DragItem::Files(vec![path]), Image::Raw(include_bytes!("clip.png").into()));
    let started =
        contained(|| drag::start_drag(window, item, image, |_, _| (), Options::default()));
    Ok(started.ok_or("the system refused")??)
}
