//! The user's presets on disk. A preset's name is inside its file, so it can be any text.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use trisect_engine::presets::{EXTENSION, Preset};

use super::files::write_atomically;

/// Short enough for any file system, at four bytes to a character.
const LONGEST_STEM: usize = 50;

/// A file, and its preset or a line that says what is wrong with it.
pub type Entry = (PathBuf, Result<Preset, String>);

#[derive(Clone)]
pub struct PresetFolder(pub PathBuf);

impl PresetFolder {
    /// The system's usual folder for a user's presets.
    pub fn usual() -> Self {
        let folder = match cfg!(target_os = "macos") {
            true => dirs::home_dir().map(|home| home.join("Library/Audio/Presets/Trisect")),
            false => dirs::data_dir().map(|data| data.join("Trisect").join("Presets")),
        };
        Self(folder.unwrap_or_else(|| std::env::temp_dir().join("Trisect")))
    }

    /// By name, with the broken files last.
    pub fn list(&self) -> Vec<Entry> {
        let paths = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_preset = |path: &PathBuf| {
            // On other systems' disks, macOS keeps a file's metadata in one of this name.
            let is_metadata =
                path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
            path.is_file()
                && !is_metadata
                && path.extension().is_some_and(|end| end.eq_ignore_ascii_case(EXTENSION))
        };
        let mut entries: Vec<Entry> =
            paths.filter(is_preset).map(|path| (path.clone(), read(&path))).collect();
        entries.sort_by_cached_key(|(path, preset)| {
            (preset.as_ref().map(|preset| preset.name.to_lowercase()).map_err(drop), path.clone())
        });
        entries
    }

    /// The file of the preset that has this name.
    fn find(&self, name: &str) -> Option<PathBuf> {
        let has_name =
            |(_, preset): &Entry| preset.as_ref().is_ok_and(|preset| preset.name == name);
        self.list().into_iter().find(has_name).map(|(path, _)| path)
    }

    /// Replaces the preset of the same name, and no other file.
    pub fn save(&self, preset: &Preset) -> Result<(), String> {
        let path = self.find(&preset.name).unwrap_or_else(|| self.free_path(&preset.name));
        fs::create_dir_all(&self.0).map_err(|error| cannot("write in", &self.0, &error))?;
        write(&path, &preset.to_text())
    }

    /// Moves the preset in the file at `old` to the new name that `preset` has.
    pub fn rename(&self, old: &Path, preset: &Preset) -> Result<(), String> {
        self.save(preset)?;
        let is_unchanged = read(old).is_ok_and(|old| old.name == preset.name);
        if is_unchanged { Ok(()) } else { delete(old) }
    }

    /// Saves a copy of a file from elsewhere, numbered if another preset has its name.
    pub fn import(&self, path: &Path) -> Result<Preset, String> {
        let mut preset = read(path)?;
        let known: Vec<Preset> = self.list().into_iter().flat_map(|(_, preset)| preset).collect();
        let is_free = |name: &String| {
            known.iter().all(|old| old.name != *name || old.matches(&preset.params))
        };
        let name = numbered(&preset.name).find(is_free);
        preset.name = name.unwrap_or_default();
        self.save(&preset).map(|()| preset)
    }

    fn free_path(&self, name: &str) -> PathBuf {
        let path = |stem: String| self.0.join(format!("{stem}.{EXTENSION}"));
        numbered(&file_stem(name))
            .map(path)
            .find(|path| path.symlink_metadata().is_err())
            .unwrap_or_default()
    }
}

fn numbered(name: &str) -> impl Iterator<Item = String> {
    [name.to_owned()].into_iter().chain((2..).map(move |number| format!("{name} {number}")))
}

/// A file name, without extension, that is close to `name` and valid on every system.
pub fn file_stem(name: &str) -> String {
    let safe = |c: char| if c.is_alphanumeric() || " -+()".contains(c) { c } else { '_' };
    let stem = name.chars().map(safe).take(LONGEST_STEM).collect::<String>().trim().to_owned();
    let word = stem.trim_end_matches(char::is_numeric).to_uppercase();
    let is_a_device_on_windows = ["CON", "PRN", "AUX", "NUL", "COM", "LPT"].contains(&&*word);
    if is_a_device_on_windows { stem + "_" } else { stem }
}

fn read(path: &Path) -> Result<Preset, String> {
    let file = path.file_name().unwrap_or_default().display();
    Preset::read(path).map_err(|cause| format!("Cannot read {file}: {cause}"))
}

pub fn write(path: &Path, text: &str) -> Result<(), String> {
    write_atomically(path, text.as_bytes()).map_err(|error| cannot("write", path, &error))
}

pub fn delete(path: &Path) -> Result<(), String> {
    fs::remove_file(path).map_err(|error| cannot("delete", path, &error))
}

fn cannot(verb: &str, path: &Path, error: &io::Error) -> String {
    format!("Cannot {verb} {}: {error}", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;
    use trisect_engine::Params;

    fn preset(name: &str, mix: f32) -> Preset {
        Preset { name: name.into(), params: Params { mix, ..Params::default() } }
    }

    /// A file holds six digits.
    fn is_like(a: &Preset, b: &Preset) -> bool {
        a.name == b.name && a.matches(&b.params)
    }

    #[test]
    fn a_name_with_odd_characters_stays_a_name_and_stays_in_the_folder() {
        let root = tempfile::tempdir().unwrap();
        let folder = PresetFolder(root.path().join("presets"));
        let long = "鼓".repeat(300);
        let mut names = [
            "../up", "a/b", "a\\b", "a:b", "A?B", "CON", "com1", "..", "._a", "🥁", "x.wav", &long,
        ];
        for name in names {
            folder.save(&preset(name, 10.0)).unwrap();
            folder.save(&preset(name, 20.0)).unwrap();
        }
        let mut found: Vec<_> =
            folder.list().into_iter().map(|(_, preset)| preset.unwrap()).collect();
        found.sort_by(|a, b| a.name.cmp(&b.name));
        names.sort_unstable();
        assert_eq!(found.iter().map(|found| &found.name).collect::<Vec<_>>(), names);
        assert!(found.iter().all(|found| is_like(found, &preset(&found.name, 20.0))));
        assert_eq!(root.path().read_dir().unwrap().count(), 1);
        assert_eq!([file_stem("CON"), file_stem("com1")], ["CON_", "com1_"]);
    }

    #[test]
    fn the_metadata_that_macos_leaves_beside_a_preset_is_not_listed() {
        let root = tempfile::tempdir().unwrap();
        let folder = PresetFolder(root.path().into());
        folder.save(&preset("Kick", 10.0)).unwrap();
        fs::write(root.path().join("._Kick.trisect"), b"\0\x05\x16\x07").unwrap();
        assert_eq!(folder.list().len(), 1);
    }

    #[test]
    fn neither_an_import_nor_a_save_harms_another_file() {
        let root = tempfile::tempdir().unwrap();
        let (folder, outside) = (PresetFolder(root.path().into()), root.path().join("sent.txt"));
        fs::write(root.path().join("Kick.trisect"), "broken").unwrap();
        folder.save(&preset("Kick", 10.0)).unwrap();
        write(&outside, &preset("Kick", 20.0).to_text()).unwrap();
        for _ in 0..2 {
            assert_eq!(folder.import(&outside).unwrap().name, "Kick 2");
        }
        let [first, second, broken] = &folder.list()[..] else { panic!("not three") };
        assert!(is_like(first.1.as_ref().unwrap(), &preset("Kick", 10.0)));
        assert!(is_like(second.1.as_ref().unwrap(), &preset("Kick 2", 20.0)));
        assert!(broken.1.as_ref().unwrap_err().starts_with("Cannot read Kick.trisect"));
        assert_eq!(fs::read(&broken.0).unwrap(), b"broken");
    }
}
