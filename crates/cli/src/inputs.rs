//! From the paths on a command line to the files to work on, and a name for each.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use trisect_decoding::STANDARD_INPUT;
use walkdir::WalkDir;

use crate::progress::Progress;

/// The extensions taken from a folder. A file named on the command line may have any extension.
const AUDIO: &str =
    "aac aif aifc aiff bwf caf flac m4a m4b mka mkv mp3 mp4 oga ogg opus rf64 w64 wav wave webm";
const MIDI: &str = "mid midi rmi";

pub struct Inputs {
    pub files: Vec<PathBuf>,
    /// Whether the command line could have meant more than one file.
    pub are_many: bool,
    /// Whether every folder could be read, and had a file.
    pub are_whole: bool,
}

impl Inputs {
    /// Folders are searched to any depth, in the order of their names. Hidden files are left out,
    /// and so are files for which `is_own_output` is true.
    pub fn gather(
        paths: &[PathBuf],
        takes_midi: bool,
        is_own_output: impl Fn(&Path) -> bool,
        progress: &Progress,
    ) -> Self {
        let kinds = || AUDIO.split(' ').chain(MIDI.split(' ').filter(|_| takes_midi));
        let is_wanted = |path: &Path| {
            path.extension().is_some_and(|own| kinds().any(|kind| own.eq_ignore_ascii_case(kind)))
        };
        let mut inputs = Self { files: Vec::new(), are_many: paths.len() > 1, are_whole: true };
        for path in paths {
            if !path.is_dir() || path == Path::new(STANDARD_INPUT) {
                inputs.files.push(path.clone());
                continue;
            }
            let (before, walk) =
                (inputs.files.len(), WalkDir::new(path).follow_links(true).sort_by_file_name());
            for entry in walk.into_iter().filter_entry(|entry| {
                entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
            }) {
                match entry {
                    Ok(entry)
                        if entry.file_type().is_file()
                            && is_wanted(entry.path())
                            && !is_own_output(entry.path()) =>
                    {
                        inputs.files.push(entry.into_path());
                    }
                    // A symlink loop has no I/O error, and is skipped: it leads to no new files.
                    Err(ref error) if let Some(cause) = error.io_error() => {
                        progress.say(
                            error.path().unwrap_or(path),
                            format_args!("cannot open it: {cause}"),
                        );
                        inputs.are_whole = false;
                    }
                    _ => {}
                }
            }
            if inputs.files.len() == before {
                progress.say(path, "the folder has no audio files");
                inputs.are_whole = false;
            }
            inputs.are_many = true;
        }
        inputs
    }

    /// Whether there are too few files to give each core one, so that a file should use several.
    pub fn leave_cores_idle(&self) -> bool {
        self.files.len() < rayon::current_num_threads()
    }

    /// Each file's name without its extension. A repeat gets `-2`, `-3` and so on. Case is ignored,
    /// since the file systems of macOS and Windows ignore it.
    pub fn names(&self) -> Vec<OsString> {
        let key = |name: &OsString| name.to_string_lossy().to_lowercase();
        let names: Vec<OsString> = self.files.iter().map(|file| own_name(file)).collect();
        let natural: HashSet<String> = names.iter().map(key).collect();
        let mut taken = HashSet::new();
        let claim = |name: OsString| {
            let (mut candidate, mut count) = (name.clone(), 1);
            while (count > 1 && natural.contains(&key(&candidate)))
                || !taken.insert(key(&candidate))
            {
                count += 1;
                candidate.clone_from(&name);
                candidate.push(format!("-{count}"));
            }
            candidate
        };
        names.into_iter().map(claim).collect()
    }
}

pub fn own_name(file: &Path) -> OsString {
    if file == Path::new(STANDARD_INPUT) {
        "stdin".into()
    } else {
        file.file_stem().unwrap_or_default().into()
    }
}

/// Returns a test for an earlier run's outputs: files in `out` named `NAME.WORD.EXTENSION`.
pub fn written_in<'a>(out: Option<&Path>, words: &'a [&str]) -> impl Fn(&Path) -> bool + use<'a> {
    let out = out.and_then(|out| out.canonicalize().ok());
    move |file| {
        let word = file.file_stem().and_then(|stem| Path::new(stem).extension());
        word.is_some_and(|word| words.iter().any(|own| word == *own))
            && out.is_some()
            && file.parent().and_then(|folder| folder.canonicalize().ok()) == out
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_names_are_numbered_around_the_names_in_use() {
        let files =
            ["a/take.wav", "b/Take.flac", "take-2.wav", "take.mp3", "-"].map(PathBuf::from).into();
        let inputs = Inputs { files, are_many: true, are_whole: true };
        assert_eq!(inputs.names(), ["take", "Take-3", "take-2", "take-4", "stdin"]);
    }
}
