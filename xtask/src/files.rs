//! Copies and removes things that may be a file or a whole folder.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

/// Makes the folders on the way.
pub fn copy(source: &Path, destination: &Path) -> io::Result<()> {
    if source.is_dir() {
        return fs::read_dir(source)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&source.join(&name), &destination.join(&name))
        });
    }
    fs::create_dir_all(destination.parent().unwrap_or(Path::new(".")))?;
    fs::copy(source, destination).map(drop)
}

/// It is no error if it is not there.
pub fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}
