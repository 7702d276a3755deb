//! A Rust that can build for other systems: rustup's, or else Debian's with its library's source.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, output, run, target_dir};

pub const WINDOWS: &str = "x86_64-pc-windows-gnu";
/// With them come the shared libraries that they name.
const PACKAGES: [&str; 4] = ["rustc-web", "rust-web-src", "rust-web-clippy", "libstd-rust-web-dev"];

/// With Debian's Rust, the folder that it is unpacked in.
pub struct Toolchain(Option<PathBuf>);

impl Toolchain {
    pub fn for_targets(triples: &[&str], prefer_debian: bool) -> Result<Self> {
        if !prefer_debian
            && output(Command::new("rustup").args(["target", "add"]).args(triples)).is_ok()
        {
            return Ok(Self(None));
        }
        let folder = target_dir()?.join("debian-rust");
        if !folder.join("complete").exists() {
            unpack(&folder)?;
            fs::write(folder.join("complete"), "")?;
        }
        Ok(Self(Some(folder.join("usr"))))
    }

    /// A quiet cargo command for a target.
    pub fn cargo(&self, task: &str, triple: &str) -> Command {
        let mut command = match &self.0 {
            // Cargo would prefer the clippy that came with it.
            Some(usr) if task == "clippy" => Command::new(usr.join("bin/cargo-clippy")),
            _ => cargo([]),
        };
        command.args([task, "--quiet", "--target", triple]);
        if let Some(usr) = &self.0 {
            command.arg("-Zbuild-std").envs(environment(usr));
        }
        command
    }
}

fn environment(usr: &Path) -> [(&'static str, OsString); 3] {
    let libraries =
        [usr.join(format!("lib/{}-linux-gnu", std::env::consts::ARCH)), usr.join("lib")];
    [
        ("RUSTC", usr.join("bin/rustc").into()),
        ("RUSTC_BOOTSTRAP", "1".into()),
        ("LD_LIBRARY_PATH", std::env::join_paths(libraries).unwrap_or_default()),
    ]
}

/// Unpacked and not installed, so that the system's own Rust stays as it is.
fn unpack(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    let needs = output(
        Command::new("apt-cache").args(["depends", "--recurse", "--important"]).args(PACKAGES),
    )?;
    let libraries = needs
        .lines()
        .filter(|name| name.starts_with("libstd-rust-web-1") || name.starts_with("libllvm"));
    run(Command::new("apt-get")
        .current_dir(folder)
        .args(["download", "-qq"])
        .args(PACKAGES)
        .args(libraries))?;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "deb") {
            run(Command::new("dpkg").arg("-x").arg(&path).arg(folder))?;
            fs::remove_file(path)?;
        }
    }
    // Building the standard library does not make the two objects that start a Windows program.
    let usr = folder.join("usr");
    let objects = usr.join("lib/rustlib").join(WINDOWS).join("lib");
    fs::create_dir_all(&objects)?;
    ["rsbegin", "rsend"].into_iter().try_for_each(|name| {
        let mut rustc = Command::new(usr.join("bin/rustc"));
        rustc.envs(environment(&usr)).args(["--target", WINDOWS, "--emit=obj", "-o"]);
        rustc.arg(objects.join(format!("{name}.o")));
        run(rustc.arg(usr.join(format!("lib/rustlib/src/rust/library/rtstartup/{name}.rs"))))
    })
}
