//! Output files that take their final names only when they are whole.
//!
//! The plugin writes small files from memory. The tool's are streamed, and published in groups.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::interrupt;
use crate::mark::digest_of;

const PREFIX: &str = ".trisect-";
const SUFFIX: &str = ".part";

/// An output being written, as a hidden file beside its destination. Dropping it removes the file.
pub struct Staged {
    file: NamedTempFile,
    pub destination: PathBuf,
}

impl Staged {
    pub fn new(destination: PathBuf) -> Result<Self> {
        let folder = prepared_folder(&destination)?;
        let mut unfinished = interrupt::unfinished();
        // `tempfile`'s own way of opening would make the finished file private to its owner.
        let file = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder, |path| File::create_new(path))
            .with_context(|| cannot_write_in(folder))?;
        // It shows other runs that the file is in use. On Windows a lock would keep us from reading it.
        if cfg!(unix) {
            _ = file.as_file().try_lock();
        }
        unfinished.insert(file.path().into());
        Ok(Self { file, destination })
    }

    pub fn holding(destination: PathBuf, bytes: &[u8]) -> Result<Self> {
        let mut file = Self::new(destination)?;
        file.write(|file| file.write_all(bytes)).map(|()| file)
    }

    /// Runs a write, and names the destination if it fails.
    pub fn write<T>(&mut self, write: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T> {
        write(self.file.as_file_mut()).with_context(|| cannot_write(&self.destination))
    }

    pub fn digest(&self) -> Result<u64> {
        digest_of(self.file.path()).with_context(|| cannot_write(&self.destination))
    }

    /// Whether the file that has its name has the same bytes.
    pub fn is_as_destination(&self) -> bool {
        self.digest().is_ok_and(|own| digest_of(&self.destination) == Some(own))
    }
}

/// Gives the files their final names.
pub fn publish(mut files: Vec<Staged>, replace: bool) -> Result<()> {
    // A network disk or a quota may refuse the data only now.
    files.iter_mut().try_for_each(|file| file.write(|file| sync(file)))?;
    let mut unfinished = interrupt::unfinished();
    for Staged { file, destination } in files {
        unfinished.remove(file.path());
        let renamed = match replace {
            true => file.persist(&destination),
            // Some of macOS's volumes cannot refuse to replace a file, so there we look first.
            false => file.persist_noclobber(&destination).or_else(|failure| {
                let is_free = destination.symlink_metadata().is_err();
                if is_free { failure.file.persist(&destination) } else { Err(failure) }
            }),
        };
        renamed.map_err(|failure| failure.error).with_context(|| cannot_write(&destination))?;
    }
    Ok(())
}

/// On macOS the standard library asks for `F_FULLFSYNC`, which network shares refuse.
fn sync(file: &File) -> io::Result<()> {
    cfg_select! {
        unix => Ok(rustix::fs::fsync(file)?),
        _ => file.sync_data(),
    }
}

/// Makes the folder for a file. The first time, it clears what a killed run left there.
pub fn prepared_folder(destination: &Path) -> Result<&Path> {
    static CLEARED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let folder = destination.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    fs::create_dir_all(folder)
        .map_err(|own| {
            if own.kind() == ErrorKind::AlreadyExists {
                ErrorKind::NotADirectory.into()
            } else {
                own
            }
        })
        .with_context(|| cannot_write_in(folder))?;
    let mut cleared = CLEARED.lock().unwrap_or_else(PoisonError::into_inner);
    if cleared.insert(folder.into()) {
        let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| is_abandoned(path)).for_each(|path| _ = fs::remove_file(path));
    }
    Ok(folder)
}

/// An empty one may be another run's, in the moment before it takes its lock.
fn is_abandoned(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut options = File::options();
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0);
    name.starts_with(PREFIX)
        && name.ends_with(SUFFIX)
        && path.metadata().is_ok_and(|metadata| metadata.len() > 0)
        && options.write(true).open(path).is_ok_and(|file| file.try_lock().is_ok())
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn cannot_write_in(folder: &Path) -> String {
    format!("cannot write in {}", folder.display())
}
