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

use super::folder::{Folder, has_contents, not_ours};
use super::staged::{self, Staged};
use crate::mark::{Mark, digest_of};
use crate::naming::Name;

const FOLDER: &str = ".trisect";

#[derive(Serialize, Deserialize)]
struct Entry {
    mark: Mark,
    /// The hash of each file, by what follows the name.
    files: BTreeMap<String, u64>,
    /// What was printed, less the input's path.
    result: Value,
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

    /// The result of an earlier run like this one, if its files are all as it left them.
    pub fn earlier_result(&self) -> Option<Value> {
        let entry = self.earlier.as_ref().filter(|own| own.mark == self.mark)?;
        let is_done = !self.out.replaces() && self.untouched_files() == entry.files;
        is_done.then(|| self.out.count_as_done()).map(|()| entry.result.clone())
    }

    /// Publishes the files, and then their receipt. No file of the user's is replaced, and that
    /// includes labels of ours that they have corrected.
    pub fn publish(self, files: Vec<Staged>, result: Value) -> Result<()> {
        let mut hashes = self.untouched_files();
        let name_len = self.out.path(self.name, "").as_os_str().len();
        for file in &files {
            let path = &file.destination;
            let suffix = String::from_utf8_lossy(&path.as_os_str().as_encoded_bytes()[name_len..]);
            let is_ours = hashes.contains_key(&*suffix) || Mark::of(path).is_some();
            ensure!(is_ours || !has_contents(path) || file.is_as_destination(), not_ours(path));
            hashes.insert(suffix.into(), file.digest()?);
        }
        let entry = serde_json::to_vec(&Entry { mark: self.mark, files: hashes, result })?;
        let receipt = Staged::holding(self.path, &entry)?;
        self.out.publish(files)?;
        staged::publish(vec![receipt], true)
    }

    fn untouched_files(&self) -> BTreeMap<String, u64> {
        let mut files = self.earlier.as_ref().map(|own| own.files.clone()).unwrap_or_default();
        files.retain(|suffix, hash| digest_of(&self.out.path(self.name, suffix)) == Some(*hash));
        files
    }
}
