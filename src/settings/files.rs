//! Writes a file so that a failure loses nothing.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// Writes a temporary file and renames it, so the old file stays intact until the new is complete.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // `tempfile`'s own way of opening would make the finished file private to its owner.
    let mut file =
        tempfile::Builder::new().make_in(path.with_file_name(""), |path| File::create_new(path))?;
    file.write_all(bytes)?;
    // On macOS the standard library asks for `F_FULLFSYNC`, which network shares refuse.
    cfg_select! {
        unix => rustix::fs::fsync(file.as_file())?,
        _ => file.as_file().sync_data()?,
    }
    Ok(file.persist(path).map(drop)?)
}
