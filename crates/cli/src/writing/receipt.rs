//! What `analyze` and `align` wrote and printed for an input, kept in a hidden folder under `--out`.
//!
//! Audacity would refuse a label file with a mark inside, so such files are known by their hashes here.
//! The result is kept so that a second run can print it without doing the work again.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::folder::{Destination, Folder, has_contents, not_ours};
use super::staged::{self, Staged};
use crate::mark::{Mark, digest_of};
use crate::naming::Name;
use crate::progress::Progress;

const FOLDER: &str = ".trisect";

#[derive(Serialize, Deserialize)]
struct Entry {
    mark: Mark,
    /// The hash of each file, by what follows the name.
    files: BTreeMap<String, u64>,
    outcome: Outcome,
}

/// What a run says of an input, less its path.
#[derive(Clone, Serialize, Deserialize)]
pub struct Outcome {
    pub result: Value,
    /// About damage to the input.
    pub warnings: Vec<String>,
}

impl Outcome {
    /// Gives the warnings again, for a run that is skipped.
    pub fn repeated(self, path: &Path, progress: &Progress) -> Value {
        self.warnings.iter().for_each(|warning| progress.warn(path, warning));
        self.result
    }
}

pub struct Receipt<'a> {
    out: &'a Folder<'a>,
    /// How the names of the input's outputs start.
    pub name: &'a Path,
    pub mark: Mark,
    path: PathBuf,
    earlier: Option<Entry>,
}

impl<'a> Receipt<'a> {
    /// For the run of `command` that has this `mark`. An unreadable receipt counts as none.
    pub fn open(out: &'a Folder, name: &'a Name, command: &str, mark: Mark) -> Self {
        let path = |name: &Path| out.path(&Path::new(FOLDER).join(name), command);
        let read = |name: &Path| serde_json::from_slice::<Entry>(&fs::read(path(name)).ok()?).ok();
        let name = name.kept(|form| read(form).is_some_and(|own| own.mark.source == mark.source));
        Self { out, name, mark, path: path(name), earlier: read(name) }
    }

    /// That of an earlier run like this one, if its files are all still there.
    pub fn earlier_outcome(&self) -> Option<Outcome> {
        let entry = self.earlier.as_ref().filter(|own| own.mark == self.mark)?;
        let is_done = !self.out.replaces() && self.hashes() == entry.files;
        is_done.then(|| self.out.count_as_done()).map(|()| entry.outcome.clone())
    }

    /// Publishes the files, removes a `stale` one that has no counterpart now, and keeps the receipt.
    /// A file of the user's stops all that, and so does one of ours that they have edited.
    pub fn publish(
        self,
        files: Vec<Staged>,
        stale: Option<Destination>,
        outcome: &Outcome,
    ) -> Result<()> {
        let (mut hashes, name_len) =
            (self.hashes(), self.out.path(self.name, "").as_os_str().len());
        let suffix = |path: &Path| {
            String::from_utf8_lossy(&path.as_os_str().as_encoded_bytes()[name_len..]).into_owned()
        };
        let may_go = |path: &Path| match hashes.get(&suffix(path)) {
            Some(&hash) => digest_of(path) == Some(hash),
            None => Mark::of(path).is_some() || !has_contents(path),
        };
        let changed = files.iter().filter(|file| !file.is_as_destination());
        for path in changed.map(|file| &file.destination).chain(stale.iter().map(|own| &own.0)) {
            ensure!(may_go(path), not_ours(path));
        }
        for file in &files {
            hashes.insert(suffix(&file.destination), file.digest()?);
        }
        if let Some(stale) = &stale {
            self.out.remove(stale)?;
            hashes.remove(&suffix(&stale.0));
        }
        let entry = Entry { mark: self.mark, files: hashes, outcome: outcome.clone() };
        let receipt = Staged::holding(self.path, &serde_json::to_vec(&entry)?)?;
        self.out.publish(files)?;
        staged::publish(vec![receipt], true)
    }

    /// As they were written, of the files that are still there.
    fn hashes(&self) -> BTreeMap<String, u64> {
        let mut files = self.earlier.as_ref().map(|own| own.files.clone()).unwrap_or_default();
        files.retain(|suffix, _| self.out.path(self.name, suffix).is_file());
        files
    }
}
