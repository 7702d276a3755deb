//! Copies the bundles to the folders where hosts look for plugins.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::PLUGIN;
use crate::bundle::bundles_of;
use crate::files::{copy, remove};

pub fn install(built: &Path, dest: Option<PathBuf>) -> Result<()> {
    let (bundles, is_usual_place) = (bundles_of(PLUGIN)?, dest.is_none());
    let folders = dest.map_or_else(usual_folders, |dest| Ok([dest.clone(), dest]))?;
    for (name, folder) in bundles.iter().zip(folders) {
        let (source, installed) = (built.join(name), folder.join(name));
        anyhow::ensure!(source.exists(), "{} has not been built", source.display());
        let way_out = if cfg!(windows) {
            "close any host that is using it, and run this as an administrator"
        } else {
            "choose a folder that you can write to with --dest"
        };
        replace(&source, &installed)
            .with_context(|| format!("cannot install {}; {way_out}", installed.display()))?;
        println!("Installed {}", installed.display());
    }
    if cfg!(windows) && is_usual_place {
        // A copy there would shadow the new one in the hosts that look there.
        let own = under("LOCALAPPDATA", [r"Programs\Common\VST3", r"Programs\Common\CLAP"])?;
        for old in own.into_iter().zip(&bundles).map(|(folder, name)| folder.join(name)) {
            remove(&old).with_context(|| format!("cannot remove the older {}", old.display()))?;
        }
    }
    Ok(())
}

/// For VST3, and for CLAP. Windows has a folder for each user too, which big DAWs do not scan.
fn usual_folders() -> Result<[PathBuf; 2]> {
    match std::env::consts::OS {
        "windows" => under("COMMONPROGRAMFILES", ["VST3", "CLAP"]),
        "macos" => under("HOME", ["Library/Audio/Plug-Ins/VST3", "Library/Audio/Plug-Ins/CLAP"]),
        _ => under("HOME", [".vst3", ".clap"]),
    }
}

fn under(variable: &str, folders: [&str; 2]) -> Result<[PathBuf; 2]> {
    let base =
        std::env::var_os(variable).with_context(|| format!("set {variable} or pass --dest"))?;
    Ok(folders.map(|folder| Path::new(&base).join(folder)))
}

/// Copies first and swaps after. A failure then leaves the old version whole, and a running host
/// keeps the file that it has mapped.
fn replace(source: &Path, destination: &Path) -> io::Result<()> {
    if cfg!(windows) {
        refuse_if_in_use(destination)?;
    }
    let staged = destination.with_added_extension("new");
    remove(&staged)?;
    copy(source, &staged).inspect_err(|_| drop(remove(&staged)))?;
    remove(destination)?;
    fs::rename(staged, destination)
}

/// Windows would remove all of a bundle but the library that a host has loaded.
fn refuse_if_in_use(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| refuse_if_in_use(&entry?.path()));
    }
    if path.exists() { File::options().write(true).open(path).map(drop) } else { Ok(()) }
}
