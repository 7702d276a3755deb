//! Copies the bundles to the folders where hosts look for a user's plugins.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::shell::target_dir;

pub const BUNDLES: [&str; 2] = ["Trisect.vst3", "Trisect.clap"];

pub fn install(dest: Option<PathBuf>) -> Result<()> {
    let built = target_dir()?.join("bundled");
    let folders = dest.map_or_else(user_folders, |dest| Ok([dest.clone(), dest]))?;
    for (name, folder) in BUNDLES.into_iter().zip(folders) {
        let installed = folder.join(name);
        replace(&built.join(name), &installed).with_context(|| {
            format!("cannot install {}; is a host using it?", installed.display())
        })?;
        println!("Installed {}", installed.display());
    }
    Ok(())
}

/// In the order of `BUNDLES`.
fn user_folders() -> Result<[PathBuf; 2]> {
    let (variable, folders) = match std::env::consts::OS {
        "windows" => ("LOCALAPPDATA", [r"Programs\Common\VST3", r"Programs\Common\CLAP"]),
        "macos" => ("HOME", ["Library/Audio/Plug-Ins/VST3", "Library/Audio/Plug-Ins/CLAP"]),
        _ => ("HOME", [".vst3", ".clap"]),
    };
    let base =
        std::env::var_os(variable).with_context(|| format!("set {variable} or pass --dest"))?;
    Ok(folders.map(|folder| Path::new(&base).join(folder)))
}

/// Copies first and swaps after. A failed copy then leaves the old version, and a running host
/// keeps the file that it has mapped.
fn replace(source: &Path, destination: &Path) -> io::Result<()> {
    let staged = destination.with_added_extension("new");
    remove(&staged)?;
    copy(source, &staged)?;
    remove(destination)?;
    fs::rename(staged, destination)
}

/// Copies a file or a whole folder.
pub fn copy(source: &Path, destination: &Path) -> io::Result<()> {
    if source.is_dir() {
        return fs::read_dir(source)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&source.join(&name), &destination.join(&name))
        });
    }
    fs::create_dir_all(destination.parent().unwrap_or(Path::new(".")))?;
    fs::copy(source, destination).map(drop)
}

/// Removes a file or a whole folder, if it is there.
pub fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}
