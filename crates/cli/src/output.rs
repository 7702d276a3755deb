//! Output files that take their final names only when they are whole.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// A hidden file beside its destination. Dropping it removes it.
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
    replace: bool,
}

impl Staged {
    /// Fails now, before any work, if the destination is taken and may not be replaced.
    pub fn new(destination: PathBuf, replace: bool) -> Result<Self> {
        let name = destination.display();
        ensure!(!destination.is_dir(), "{name} is a folder; move it or choose another --out");
        let taken = destination.symlink_metadata().is_ok();
        ensure!(replace || !taken, "{name} exists; pass --force to replace it");
        let folder = destination.parent().unwrap_or(Path::new("."));
        let cannot_write = || format!("cannot write in {}", folder.display());
        fs::create_dir_all(folder).with_context(cannot_write)?;
        // `tempfile`'s own way of opening would make the finished file private to its owner.
        let file = tempfile::Builder::new()
            .prefix(".trisect-")
            .suffix(".part")
            .make_in(folder, |path| fs::File::create_new(path))
            .with_context(cannot_write)?;
        Ok(Self { file, destination, replace })
    }

    /// Runs a write, and names the destination if it fails.
    pub fn write<T>(
        &mut self,
        write: impl FnOnce(&mut fs::File) -> std::io::Result<T>,
    ) -> Result<T> {
        let result = write(self.file.as_file_mut());
        result.with_context(|| format!("cannot write {}", self.destination.display()))
    }

    /// Gives the file its final name.
    pub fn publish(self) -> Result<()> {
        let Self { file, destination, replace } = self;
        let cannot_write = || format!("cannot write {}", destination.display());
        // A network disk or a quota may refuse the data only now.
        file.as_file().sync_data().with_context(cannot_write)?;
        let result =
            if replace { file.persist(&destination) } else { file.persist_noclobber(&destination) };
        result.map_err(|failure| failure.error).with_context(cannot_write)?;
        Ok(())
    }
}
