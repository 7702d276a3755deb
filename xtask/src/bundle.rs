//! Lays the built library out as a VST3 bundle and a CLAP one.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::files::{copy, remove};
use crate::shell::run;
use crate::target::Target;

pub const BUNDLES: [&str; 2] = ["Trisect.vst3", "Trisect.clap"];

/// Takes the library from the folder of `profile`. Returns the folder that holds the bundles.
pub fn bundle(target: Target, profile: &str) -> Result<PathBuf> {
    let out = target.folder()?.join("bundled");
    bundle_into(&out, target, profile)?;
    Ok(out)
}

pub fn bundle_into(out: &Path, target: Target, profile: &str) -> Result<()> {
    let library = target.folder()?.join(profile).join(target.library());
    for (name, format) in BUNDLES.into_iter().zip(["vst3", "clap"]) {
        let (bundle, arch) = (out.join(name), target.arch());
        let binary = match (target.os(), format) {
            ("macos", _) => bundle.join("Contents/MacOS/Trisect"),
            (_, "clap") => bundle.clone(),
            ("windows", _) => {
                bundle.join(format!("Contents/{}-win/{name}", arch.replace("aarch64", "arm64")))
            }
            _ => bundle.join(format!("Contents/{arch}-linux/Trisect.so")),
        };
        remove(&bundle)?;
        copy(&library, &binary).with_context(|| format!("cannot copy {}", library.display()))?;
        if target.os() == "macos" {
            describe_for_macos(&bundle, format)?;
        }
    }
    Ok(())
}

fn describe_for_macos(bundle: &Path, format: &str) -> Result<()> {
    let plist = include_str!("../../packaging/Info.plist").replace("@FORMAT@", format);
    fs::write(
        bundle.join("Contents/Info.plist"),
        plist.replace("@VERSION@", env!("CARGO_PKG_VERSION")),
    )?;
    fs::write(bundle.join("Contents/PkgInfo"), "BNDL????")?;
    // Apple's processors run nothing that is not signed, if only by nobody.
    if cfg!(target_os = "macos") {
        run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(bundle))?;
    }
    Ok(())
}
