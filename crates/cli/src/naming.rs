//! Where under `--out` an input's outputs go, and how their names start.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use trisect_decoding::STANDARD_INPUT;

/// How many ways there are to name a file that was found in a folder, and the first that has the
/// folder's own name.
const FORMS: usize = 4;
const UNDER_FOLDER: usize = 2;

pub struct Name {
    /// What it is called if no other input shares that.
    pub usual: PathBuf,
    chosen: PathBuf,
    /// What it may have been called in an earlier run, and no other input is now.
    others: Vec<PathBuf>,
}

impl Name {
    /// An input keeps the name that it was first written under, whatever has come or gone since.
    /// `is_its` says whether the outputs of a name were made from this input.
    pub fn kept(&self, is_its: impl Fn(&Path) -> bool) -> &Path {
        let mut all = [&self.chosen].into_iter().chain(&self.others);
        all.find(|form| is_its(form)).unwrap_or(&self.chosen)
    }
}

/// For each file, with the folder that it was found in. Each gets the first of its [`forms`] that no
/// other shares. Namesakes that no form tells apart get `-2`, `-3` and so on.
pub fn names<'a>(files: impl Iterator<Item = (&'a Path, Option<&'a Path>)>) -> Vec<Name> {
    let all: Vec<_> = files.map(|(file, folder)| forms(file, folder)).collect();
    let mut counts = HashMap::<_, usize>::new();
    for (level, form) in all.iter().flat_map(|forms| forms.iter().enumerate()) {
        *counts.entry((level, key(form))).or_default() += 1;
    }
    let first_alone = |forms: &[PathBuf; FORMS], least: usize| {
        (least..FORMS).find(|&level| counts[&(level, key(&forms[level]))] == 1)
    };
    // If some files need their folder's name, all get it, so that an album stays together.
    let needs_folders = all.iter().any(|forms| first_alone(forms, 0) >= Some(UNDER_FOLDER));
    let least = if needs_folders { UNDER_FOLDER } else { 0 };
    let natural: HashSet<String> = all.iter().map(|forms| key(&forms[0])).collect();
    let mut taken = HashSet::new();
    let claim = |forms: &[PathBuf; FORMS]| {
        let name = &forms[first_alone(forms, least).unwrap_or(least)];
        let (mut chosen, mut count) = (name.clone(), 1);
        while (chosen != forms[0] && natural.contains(&key(&chosen))) || !taken.insert(key(&chosen))
        {
            count += 1;
            chosen.clone_from(name);
            chosen.as_mut_os_string().push(format!("-{count}"));
        }
        chosen
    };
    let chosen: Vec<PathBuf> = all.iter().map(claim).collect();
    let name = |(forms, chosen): ([PathBuf; FORMS], PathBuf)| Name {
        usual: forms[0].clone(),
        chosen,
        others: forms.into_iter().filter(|form| !taken.contains(&key(form))).collect(),
    };
    all.into_iter().zip(chosen).map(name).collect()
}

/// Case is ignored, since the file systems of macOS and Windows ignore it.
fn key(name: &Path) -> String {
    name.to_string_lossy().to_lowercase()
}

/// Its path within its folder: bare, with its extension, and both of those under the folder's name.
fn forms(file: &Path, folder: Option<&Path>) -> [PathBuf; FORMS] {
    let is_piped = file == Path::new(STANDARD_INPUT);
    let stem = if is_piped { "stdin".as_ref() } else { file.file_stem().unwrap_or_default() };
    let Some((folder, within)) = folder.and_then(|own| Some((own, file.strip_prefix(own).ok()?)))
    else {
        return std::array::from_fn(|_| stem.into());
    };
    let (bare, folder) = (within.with_file_name(stem), folder.canonicalize().unwrap_or_default());
    let outer = Path::new(folder.file_name().unwrap_or_default());
    [bare.clone(), within.into(), outer.join(bare), outer.join(within)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(files: &[&str], folder: Option<&str>) -> Vec<PathBuf> {
        let files = files.iter().map(|file| (Path::new(file), folder.map(Path::new)));
        names(files).into_iter().map(|name| name.chosen).collect()
    }

    #[test]
    fn repeated_names_are_numbered_around_the_names_in_use() {
        let files = ["a/take.wav", "b/Take.flac", "take-2.wav", "take.mp3", "-"];
        assert_eq!(
            chosen(&files, None),
            ["take", "Take-3", "take-2", "take-4", "stdin"].map(Path::new)
        );
    }

    #[test]
    fn a_folder_is_mirrored_and_namesakes_in_it_keep_their_extensions() {
        let files = ["lib/a/01.wav", "lib/b/01.wav", "lib/song.mp3", "lib/Song.wav"];
        assert_eq!(
            chosen(&files, Some("lib")),
            ["a/01", "b/01", "song.mp3", "Song.wav"].map(Path::new)
        );
    }
}
