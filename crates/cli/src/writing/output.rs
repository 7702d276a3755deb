//! Output files that take their final names only when they are whole.
//!
//! The plugin writes small files from memory. The tool's are streamed, and published in groups.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

/// Where a command's files go, and what they may replace there.
pub struct Folder<'a> {
    path: &'a Path,
    replace: bool,
    inputs: HashSet<PathBuf>,
}

impl<'a> Folder<'a> {
    pub fn new(path: &'a Path, replace: bool, inputs: &[PathBuf]) -> Self {
        Self { path, replace, inputs: inputs.iter().flat_map(|file| file.canonicalize()).collect() }
    }

    /// Starts the file `NAME.SUFFIX`. An input is never replaced.
    pub fn stage(&self, name: &OsStr, suffix: &str) -> Result<Staged> {
        let mut name = name.to_owned();
        name.push(format!(".{suffix}"));
        self.stage_at(self.path.join(name))
    }

    /// [`Self::stage`] for a path that the user gave in full.
    pub fn stage_at(&self, destination: PathBuf) -> Result<Staged> {
        let is_input = destination.canonicalize().is_ok_and(|path| self.inputs.contains(&path));
        ensure!(!is_input, "its output would replace the input {}", destination.display());
        Staged::new(destination, self.replace)
    }
}

/// Whether a DAW or a player has the file open, so that Windows would refuse to replace it. Finding
/// that out only on publishing would leave some outputs new and some old.
#[cfg(windows)]
fn is_held(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;

    const DELETE: u32 = 0x1_0000;
    const SHARING_VIOLATION: i32 = 32;
    let opened = fs::OpenOptions::new().access_mode(DELETE).open(path);
    opened.is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
}

#[cfg(not(windows))]
fn is_held(_: &Path) -> bool {
    false
}

/// An output being written, as a hidden file beside its destination. Dropping it removes the file.
pub struct Staged {
    file: NamedTempFile,
    pub destination: PathBuf,
    replace: bool,
}

impl Staged {
    /// Fails now, before any work, if the destination is taken and may not be replaced.
    fn new(destination: PathBuf, replace: bool) -> Result<Self> {
        let name = destination.display();
        ensure!(!destination.is_dir(), "{name} is a folder; move it or choose another --out");
        let taken = destination.symlink_metadata().is_ok();
        ensure!(replace || !taken, "{name} exists; pass --force to replace it");
        ensure!(!is_held(&destination), "{name} is open in another program; close it there");
        let folder = destination.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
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
