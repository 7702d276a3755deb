//! Lays the built library out as a VST3 bundle and a CLAP one.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::files::{copy, remove};
use crate::shell::run;
use crate::target::Target;

const FORMATS: [&str; 2] = ["vst3", "clap"];

/// What `bundler.toml` calls a package's bundles.
fn name_of(package: &str) -> Result<String> {
    let packages: toml::Table = fs::read_to_string("bundler.toml")?.parse()?;
    let name = packages.get(package).and_then(|package| package.get("name")?.as_str());
    Ok(name.with_context(|| format!("bundler.toml has no name for {package}"))?.to_owned())
}

/// The file names of the VST3 bundle and the CLAP one.
pub fn bundles_of(package: &str) -> Result<[String; 2]> {
    let name = name_of(package)?;
    Ok(FORMATS.map(|format| format!("{name}.{format}")))
}

/// Takes the library from the folder of `profile`. Returns the folder that holds the bundles.
pub fn bundle(package: &str, target: Target, profile: &str) -> Result<PathBuf> {
    let out = target.folder()?.join("bundled");
    bundle_into(&out, package, target, profile)?;
    Ok(out)
}

pub fn bundle_into(out: &Path, package: &str, target: Target, profile: &str) -> Result<()> {
    let library = target.folder()?.join(profile).join(target.library());
    let name = name_of(package)?;
    for format in FORMATS {
        let (bundle, arch) = (out.join(format!("{name}.{format}")), target.arch());
        let binary = match (target.os(), format) {
            ("macos", _) => bundle.join("Contents/MacOS").join(&name),
            (_, "clap") => bundle.clone(),
            ("windows", _) => bundle
                .join(format!("Contents/{}-win/{name}.vst3", arch.replace("aarch64", "arm64"))),
            _ => bundle.join(format!("Contents/{arch}-linux/{name}.so")),
        };
        remove(&bundle)?;
        copy(&library, &binary).with_context(|| format!("cannot copy {}", library.display()))?;
        if target.os() == "macos" {
            describe_for_macos(&bundle, &name, format)?;
        }
    }
    Ok(())
}

fn describe_for_macos(bundle: &Path, name: &str, format: &str) -> Result<()> {
    let plist = include_str!("../../packaging/Info.plist").replace("@FORMAT@", format);
    fs::write(
        bundle.join("Contents/Info.plist"),
        plist.replace("@NAME@", name).replace("@VERSION@", env!("CARGO_PKG_VERSION")),
    )?;
    fs::write(bundle.join("Contents/PkgInfo"), "BNDL????")?;
    // Apple's processors run nothing that is not signed, if only by nobody.
    if cfg!(target_os = "macos") {
        run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(bundle))?;
    }
    Ok(())
}
