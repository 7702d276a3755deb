//! The notices that the crates in a release ask for.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::PLUGIN;
use crate::shell::{cargo, metadata, output};
use crate::target::{APPLE, Target, UNIVERSAL};

/// Every crate that is linked in, and then each distinct licence text with the crates under it.
pub fn third_party(target: Target) -> Result<String> {
    let tree = ["tree", "-p", PLUGIN, "-p", "trisect", "--edges=normal", "--prefix=none"];
    let host = output(Command::new("rustc").arg("--print=host-tuple"))?;
    let triple =
        target.0.map_or(host.trim(), |triple| if triple == UNIVERSAL { APPLE[0] } else { triple });
    let tree = output(cargo(tree).args(["--target", triple]))?;
    let linked: BTreeSet<Vec<&str>> =
        tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let metadata = metadata(&["--filter-platform", triple])?;

    let mut notice =
        "Trisect includes these crates, unmodified. Their sources are on crates.io.\n\n".to_owned();
    let mut texts: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for package in metadata["packages"].as_array().context("cargo listed no packages")? {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let (name, version) = (field("name"), format!("v{}", field("version")));
        if package["source"].is_null() || !linked.contains(&vec![name, &version]) {
            continue;
        }
        notice += &format!("{name} {version}: {}\n", field("license"));
        let folder = Path::new(field("manifest_path")).with_file_name("");
        for file in licence_files(&folder) {
            let text = String::from_utf8_lossy(&fs::read(file)?).into_owned();
            texts.entry(text).or_default().push(name.to_owned());
        }
    }
    for (text, names) in texts {
        notice += &format!("\n======== {}\n\n{text}", names.join(", "));
    }
    Ok(notice)
}

/// A crate's own licences, and those of the fonts that it embeds.
fn licence_files(folder: &Path) -> Vec<PathBuf> {
    let files = |folder: &Path| {
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
    };
    let is_licence = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        path.is_file() && ["LICEN", "COPYING", "NOTICE"].iter().any(|start| name.starts_with(start))
    };
    let fonts =
        files(&folder.join("fonts")).filter(|path| path.extension().is_some_and(|e| e == "txt"));
    files(folder).filter(is_licence).chain(fonts).collect()
}
