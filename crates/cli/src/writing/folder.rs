//! Where a command's files go, and what they may replace there.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, Result, bail, ensure};
use trisect_decoding::Reader;

use super::staged::{self, Staged};
use super::text::counted;
use crate::mark::Mark;
use crate::progress::Progress;

/// Outputs of these kinds have a [`Mark`]. Labels and pictures are known by a receipt.
const MARKED: [&str; 3] = ["wav", "flac", "mid"];

pub struct Folder<'a> {
    path: &'a Path,
    /// `--force`.
    replace: bool,
    inputs: HashSet<PathBuf>,
    done_before: AtomicUsize,
}

/// A path that is safe to write to, unless an earlier output is there.
pub struct Destination(pub PathBuf);

impl<'a> Folder<'a> {
    pub fn new(path: &'a Path, replace: bool, inputs: &[PathBuf]) -> Self {
        let inputs = inputs.iter().flat_map(|file| file.canonicalize()).collect();
        Self { path, replace, inputs, done_before: AtomicUsize::new(0) }
    }

    /// Whether the user asked for everything to be written anew.
    pub fn replaces(&self) -> bool {
        self.replace
    }

    /// The path of `NAME.SUFFIX`.
    pub fn path(&self, name: &Path, suffix: &str) -> PathBuf {
        let mut path = self.path.join(name);
        path.as_mut_os_string().push(format!(".{suffix}"));
        path
    }

    /// The user did not choose this name, so a recording or a score of theirs there is never replaced.
    pub fn destination(&self, name: &Path, suffix: &str) -> Result<Destination> {
        let Destination(path) = self.destination_at(self.path(name, suffix))?;
        let is_marked_kind = MARKED.iter().any(|kind| suffix.rsplit('.').next() == Some(kind));
        ensure!(
            !is_marked_kind || !has_contents(&path) || Mark::of(&path).is_some(),
            not_ours(&path)
        );
        Ok(Destination(path))
    }

    /// For a path that the user gave in full. An input is never replaced.
    pub fn destination_at(&self, path: PathBuf) -> Result<Destination> {
        let name = path.display();
        let is_input = path.canonicalize().is_ok_and(|path| self.inputs.contains(&path));
        ensure!(!is_input, "its output would replace the input {name}");
        ensure!(!path.is_dir(), "{name} is a folder; move it or choose another --out");
        ensure!(
            !self.replace || !is_held(&path),
            "{name} is open in another program; close it there"
        );
        Ok(Destination(path))
    }

    /// Whether all are there with this mark. It fails, before any work, if another is in the way.
    pub fn is_done(&self, destinations: &[Destination], mark: Mark) -> Result<bool> {
        if self.replace {
            return Ok(false);
        }
        for Destination(path) in destinations.iter().filter(|own| own.exists()) {
            let cause = match Mark::of(path) {
                Some(own) if own.source != mark.source => ", and was made from other audio",
                Some(own) if own != mark => {
                    ", and was made with other settings or by another version"
                }
                Some(_) if Reader::open(path).is_ok_and(|own| own.warnings().is_empty()) => {
                    continue;
                }
                Some(_) => ", and is damaged",
                None => "",
            };
            bail!(in_the_way(path, cause));
        }
        let is_done = destinations.iter().all(Destination::exists);
        if is_done {
            self.count_as_done();
        }
        Ok(is_done)
    }

    /// Gives one input's files their names, or fails and gives none. One that is there already, with
    /// the same bytes, is left alone.
    pub fn publish(&self, files: Vec<Staged>) -> Result<()> {
        let (count, mut new) = (files.len(), Vec::new());
        for file in files {
            if self.replace || file.destination.symlink_metadata().is_err() {
                new.push(file);
            } else {
                ensure!(file.is_as_destination(), in_the_way(&file.destination, ", and differs"));
            }
        }
        if new.is_empty() && count > 0 {
            self.count_as_done();
        }
        staged::publish(new, self.replace)
    }

    /// Removes an earlier output that has no counterpart now.
    pub fn remove(&self, stale: &Destination) -> Result<()> {
        if !stale.exists() {
            return Ok(());
        }
        ensure!(self.replace, in_the_way(&stale.0, ", and is out of date"));
        fs::remove_file(&stale.0).with_context(|| format!("cannot remove {}", stale.0.display()))
    }

    /// Counts an input whose outputs were all there already.
    pub fn count_as_done(&self) {
        self.done_before.fetch_add(1, Relaxed);
    }

    pub fn say_what_was_done_before(&self, progress: &Progress) {
        if let count @ 1.. = self.done_before.load(Relaxed) {
            let files = counted(count, "file");
            progress
                .say(self.path, format_args!("skipped {files}, already done; --force writes anew"));
        }
    }
}

impl Destination {
    fn exists(&self) -> bool {
        self.0.symlink_metadata().is_ok()
    }
}

pub fn has_contents(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.len() > 0)
}

pub fn not_ours(path: &Path) -> String {
    let way_out = "so even --force keeps it; move it or choose another --out";
    format!("{} exists, and is not as Trisect wrote it, {way_out}", path.display())
}

fn in_the_way(path: &Path, cause: &str) -> String {
    format!("{} exists{cause}; pass --force to replace it", path.display())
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
