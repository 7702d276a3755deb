//! Makes the release archive: both bundles, the command-line tool, the manual and the licences.

use std::collections::{BTreeMap, BTreeSet};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::install::{BUNDLES, copy, remove};
use crate::shell::{cargo, metadata, output, program, run, target_dir};
use crate::{PLUGIN, build_release};

const APPLE_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

pub fn package(universal: bool) -> Result<()> {
    let target = target_dir()?;
    let tool = if universal {
        build_universal(&target)?
    } else {
        build_release()?;
        target.join("release").join(program("trisect"))
    };
    let arch = if universal { "universal" } else { ARCH };
    let name = format!("trisect-{}-{OS}-{arch}", env!("CARGO_PKG_VERSION"));
    let out = target.join("package");
    let folder = out.join(&name);
    remove(&folder)?;
    copy(&tool, &folder.join(program("trisect")))?;
    for bundle in BUNDLES {
        copy(&target.join("bundled").join(bundle), &folder.join(bundle))?;
    }
    for document in ["README.md", "LICENSE", "docs", "training/README.md", "eval/README.md"] {
        copy(Path::new(document), &folder.join(document))?;
    }
    fs::write(folder.join("THIRD-PARTY-LICENSES.txt"), third_party_licences()?)?;

    // The tar of Windows and macOS writes zip files too.
    let archive = format!("{name}.{}", if OS == "linux" { "tar.gz" } else { "zip" });
    run(Command::new("tar").current_dir(&out).args(["-caf", &archive, &name]))?;
    remove(&folder)?;
    println!("{}", out.join(archive).display());
    Ok(())
}

/// Builds and joins both architectures. Returns the path of the command-line tool.
fn build_universal(target: &Path) -> Result<PathBuf> {
    for triple in APPLE_TARGETS {
        run(&mut cargo(["build", "--release", "-p", PLUGIN, "-p", "trisect", "--target", triple]))?;
    }
    nice_plug_xtask::bundle(target, PLUGIN, &["--release".into()], true)?;
    let tool = target.join("trisect-universal");
    let halves = APPLE_TARGETS.map(|triple| target.join(triple).join("release/trisect"));
    run(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(&tool))?;
    Ok(tool)
}

/// Every crate that is linked in, and then each distinct licence text with the crates under it.
fn third_party_licences() -> Result<String> {
    let tree = ["tree", "-p", PLUGIN, "-p", "trisect", "--edges=normal", "--prefix=none"];
    let tree = output(&mut cargo(tree))?;
    let linked: BTreeSet<Vec<&str>> =
        tree.lines().map(|line| line.split(' ').take(2).collect()).collect();
    let host = output(Command::new("rustc").arg("--print=host-tuple"))?;
    let metadata = metadata(&["--filter-platform", host.trim()])?;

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
