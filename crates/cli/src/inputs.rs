//! From the paths on a command line to the files to work on.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use trisect_decoding::STANDARD_INPUT;
use walkdir::{DirEntry, WalkDir};

use crate::mark::Mark;
use crate::naming::{Name, names};
use crate::progress::Progress;
use crate::writing::text::counted;

/// The extensions taken from a folder. A file named on the command line may have any extension.
const AUDIO: &str = "3gp aac adts aif aifc aiff bwf caf flac m4a m4b m4r m4v mka mkv mov mp2 mp3 mp4 \
                     mpga oga ogg ogv opus rf64 w64 wav wave weba webm";
/// These are taken too, so that each gets an error and none is passed over in silence.
const UNREADABLE: &str = "ac3 amr ape au avi dff dsf dts flv m2ts mpc mpeg mpg mts tta wma wmv wv";
const MIDI: &str = "mid midi rmi";

pub struct Inputs {
    pub files: Vec<PathBuf>,
    /// For each, the folder on the command line that it was found in.
    folders: Vec<Option<PathBuf>>,
    /// Whether the command line could have meant more than one file.
    pub are_many: bool,
    /// Whether every folder could be read, and had a file.
    pub are_whole: bool,
}

impl Inputs {
    /// Folders are searched to any depth, in the order of their names. Hidden files are left out,
    /// and for a command that writes into `out`, so is what earlier runs wrote.
    pub fn gather(
        paths: &[PathBuf],
        takes_midi: bool,
        out: Option<&Path>,
        progress: &Progress,
    ) -> Self {
        let (files, folders) = Default::default();
        let mut inputs = Self { files, folders, are_many: paths.len() > 1, are_whole: true };
        let mut searched = HashSet::new();
        for path in paths {
            if !path.is_dir() || path == Path::new(STANDARD_INPUT) {
                inputs.files.push(path.clone());
                inputs.folders.push(None);
                continue;
            }
            if !searched.insert(path.canonicalize().ok()) {
                continue;
            }
            let found = inputs.search(path, takes_midi, progress);
            let count = found.len();
            let found = out.map(|out| without_outputs(&found, path, out)).unwrap_or(found);
            if found.len() < count {
                let outputs = counted(count - found.len(), "file");
                progress.say(path, format_args!("left out {outputs} that Trisect wrote"));
            } else if found.is_empty() {
                progress.say(path, "the folder has no audio files");
            }
            inputs.are_whole &= !found.is_empty();
            inputs.are_many = true;
            inputs.files.extend(found);
            inputs.folders.resize(inputs.files.len(), Some(path.clone()));
        }
        inputs
    }

    fn search(&mut self, folder: &Path, takes_midi: bool, progress: &Progress) -> Vec<PathBuf> {
        let lists = [AUDIO, UNREADABLE, if takes_midi { MIDI } else { "" }];
        let is_wanted = |path: &Path| {
            let mut kinds = lists.iter().flat_map(|list| list.split_whitespace());
            path.extension().is_some_and(|own| kinds.any(|kind| own.eq_ignore_ascii_case(kind)))
        };
        let (walk, mut files) = (WalkDir::new(folder).follow_links(true), Vec::new());
        for entry in walk.sort_by_file_name().into_iter().filter_entry(|own| !is_hidden(own)) {
            match entry {
                Ok(entry) if entry.file_type().is_file() && is_wanted(entry.path()) => {
                    files.push(entry.into_path());
                }
                // A symlink loop has no I/O error, and is skipped: it leads to no new files.
                Err(ref error) if let Some(cause) = error.io_error() => {
                    let path = error.path().unwrap_or(folder);
                    if path.is_symlink() && path.extension().is_some() && !is_wanted(path) {
                        continue;
                    }
                    progress.say(path, format_args!("cannot open it: {cause}"));
                    self.are_whole = false;
                }
                _ => {}
            }
        }
        files
    }

    /// Leaves a file out, unless it was given by itself.
    pub fn without(mut self, file: &Path) -> Self {
        let (file, all) = (file.canonicalize().ok(), self.files.into_iter().zip(self.folders));
        let kept = all.filter(|(own, folder)| folder.is_none() || own.canonicalize().ok() != file);
        (self.files, self.folders) = kept.unzip();
        self
    }

    /// Whether there are too few files to give each core one, so that a file should use several.
    pub fn leave_cores_idle(&self) -> bool {
        self.files.len() < rayon::current_num_threads()
    }

    /// What each file's outputs are called.
    pub fn names(&self) -> Vec<Name> {
        names(self.files.iter().zip(&self.folders).map(|(file, own)| (&**file, own.as_deref())))
    }
}

/// A title such as "...And Then" or ".45 Blues" is not meant to be hidden.
fn is_hidden(entry: &DirEntry) -> bool {
    let name = entry.file_name().as_encoded_bytes();
    entry.depth() > 0 && matches!(name, [b'.', next, ..] if *next != b'.' && !next.is_ascii_digit())
}

/// Leaves out the marked files that lie in an `out` within the `folder`, or whose input is there too.
/// A folder of stems alone is kept, since they may be split again.
fn without_outputs(files: &[PathBuf], folder: &Path, out: &Path) -> Vec<PathBuf> {
    let lies_in = |path: &Path, outer: &Path| {
        path.canonicalize()
            .ok()
            .zip(outer.canonicalize().ok())
            .is_some_and(|(a, b)| a.starts_with(b))
    };
    let is_out_within = lies_in(out, folder);
    let names: HashSet<&OsStr> =
        files.iter().flat_map(|file| [file.file_stem(), file.file_name()]).flatten().collect();
    let is_output = |file: &Path| {
        let source = file.file_stem().map(Path::new).filter(|stem| stem.extension().is_some());
        let has_source = source.and_then(Path::file_stem).is_some_and(|own| names.contains(own));
        (has_source || (is_out_within && lies_in(file, out))) && Mark::of(file).is_some()
    };
    files.iter().filter(|file| !is_output(file)).cloned().collect()
}
