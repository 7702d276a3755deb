//! Gets the fingerprint of every file to be searched: from the index, or else computed and stored.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::Reader;
use trisect_matching::find::{ClipFeatures, Fingerprint, Fingerprinter};

use super::index::{Identity, Index, is_damage};
use crate::progress::Progress;

/// The index, which becomes `None` once it has failed.
struct Cache<'a> {
    index: Mutex<Option<Index>>,
    path: &'a Path,
    progress: &'a Progress,
}

impl Cache<'_> {
    /// A damaged index is emptied and tried again. Any other failure, such as a full disk, ends its use.
    fn with<T>(&self, work: impl Fn(&mut Index) -> rusqlite::Result<T>) -> Option<T> {
        let mut guard = self.index.lock().ok()?;
        let index = guard.as_mut()?;
        let outcome = work(index).or_else(|error| {
            if !is_damage(&error) {
                return Err(error);
            }
            self.progress.say(self.path, "the index is damaged, and is being made again");
            index.rebuild().and_then(|()| work(index))
        });
        outcome
            .inspect_err(|error| give_up(self.path, error, self.progress))
            .inspect_err(|_| *guard = None)
            .ok()
    }
}

fn give_up(path: &Path, error: &dyn std::fmt::Display, progress: &Progress) {
    progress.warn(path, format!("cannot keep the index ({error}); the search goes on without it"));
}

pub fn extract(path: &Path, progress: &Progress) -> Result<ClipFeatures> {
    let mut reader = Reader::open(path)?;
    let mut fingerprinter = Fingerprinter::new(reader.format.rate as f32)?;
    progress.feed(path, &mut reader, |block| fingerprinter.push(block))?;
    Ok(fingerprinter.finish())
}

/// Each file once, with its fingerprint. Unreadable files are reported and left out. `searched` are
/// the paths that `files` were gathered from.
pub fn prints<'a>(
    files: &'a [PathBuf],
    searched: &[PathBuf],
    index: &Path,
    progress: &Progress,
) -> Vec<(&'a Path, Fingerprint)> {
    let mut seen = HashSet::new();
    let known = files
        .iter()
        .filter_map(|path| Some((&**path, progress.attempt(path, || Identity::of(path))?)));
    let files: Vec<(&Path, Identity)> =
        known.filter(|(_, file)| seen.insert(file.path.clone())).collect();

    let opened = Index::open(index).inspect_err(|error| give_up(index, error, progress));
    let cache = Cache { index: Mutex::new(opened.ok()), path: index, progress };
    let identities: Vec<&Identity> = files.iter().map(|file| &file.1).collect();
    let stored = cache.with(|index| index.prepare().and_then(|()| index.prints(&identities)));
    let stored = stored.unwrap_or_else(|| vec![None; files.len()]);

    let bar = progress.count("Indexing", stored.iter().filter(|print| print.is_none()).count());
    let print = |((path, file), stored): (&(&'a Path, Identity), Option<Fingerprint>)| {
        let fresh = || {
            let digest = file.digest();
            let moved = digest.and_then(|digest| cache.with(|index| index.print_like(digest))?);
            let compute = || progress.attempt(path, || Ok(extract(path, progress)?.fingerprint()));
            let print = moved.or_else(compute);
            print.iter().for_each(|print| _ = cache.with(|index| index.store(file, digest, print)));
            bar.inc(1);
            print
        };
        Some((*path, stored.or_else(fresh)?))
    };
    let prints = files.par_iter().zip(stored).with_max_len(1).filter_map(print).collect();

    let present = files.iter().map(|file| file.1.key()).collect();
    for folder in searched.iter().filter(|path| path.is_dir()).flat_map(|path| path.canonicalize())
    {
        cache.with(|index| index.prune(&folder, &present));
    }
    prints
}
