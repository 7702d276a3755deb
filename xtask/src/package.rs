//! Makes what a release offers: an archive of the bundles, the tool, the manual and the licences,
//! and beside it the system's own kind of installer.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::PLUGIN;
use crate::bundle::{bundle_into, bundles_of};
use crate::files::{copy, remove};
use crate::shell::{cargo, output, run, target_dir};
use crate::target::{APPLE, Target, UNIVERSAL};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const DOCUMENTS: [&str; 7] = [
    "README.md",
    "CHANGELOG.md",
    "LICENSE",
    "docs",
    "models/README.md",
    "training/README.md",
    "eval/README.md",
];
const NOTICES: &str = "THIRD-PARTY-LICENSES.txt";
/// What the tool is asked to print for a .deb, and where that goes.
const HELP: [(&[&str], &str); 4] = [
    (&["man"], "man/man1/trisect.1"),
    (&["completions", "bash"], "bash-completion/completions/trisect"),
    (&["completions", "zsh"], "zsh/vendor-completions/_trisect"),
    (&["completions", "fish"], "fish/vendor_completions.d/trisect.fish"),
];

pub fn build(target: Target) -> Result<()> {
    if target.0 != Some(UNIVERSAL) {
        return run(
            cargo(["build", "--release", "-p", PLUGIN, "-p", "trisect"]).args(target.flags())
        );
    }
    let out = target.folder()?.join("release");
    fs::create_dir_all(&out)?;
    APPLE.into_iter().try_for_each(|triple| build(Target(Some(triple))))?;
    [target.library(), target.tool()].into_iter().try_for_each(|name| {
        let folder = target_dir()?;
        let halves = APPLE.map(|triple| folder.join(triple).join("release").join(name));
        run(Command::new("lipo").arg("-create").args(halves).arg("-output").arg(out.join(name)))
    })
}

/// Prints the path of each file that it makes, with the archive last.
pub fn package(target: Target) -> Result<()> {
    let name = format!("trisect-{VERSION}-{}-{}", target.os(), target.arch());
    let out = target_dir()?.join("package");
    let folder = out.join(&name);
    remove(&folder)?;
    copy(&target.folder()?.join("release").join(target.tool()), &folder.join(target.tool()))
        .context("the tool has not been built")?;
    bundle_into(&folder, PLUGIN, target, "release")?;
    DOCUMENTS.into_iter().try_for_each(|name| copy(Path::new(name), &folder.join(name)))?;
    write_notices(&folder.join(NOTICES), target)?;

    match target.os() {
        "windows" => println!("{}", installer(&folder)?.display()),
        "macos" => copy(Path::new("packaging/install.sh"), &folder.join("install.sh"))?,
        _ if output(Command::new("dpkg-deb").arg("--version")).is_err() => {
            eprintln!("There is no dpkg-deb, so no .deb is made")
        }
        _ => println!("{}", deb(&folder, target)?.display()),
    }
    let archive = format!("{name}.{}", if target.os() == "linux" { "tar.gz" } else { "zip" });
    // The tar of Windows and macOS writes zip files too, and GNU's does not.
    let [program, flags] = if cfg!(target_os = "linux") && target.os() != "linux" {
        ["zip", "-qr"]
    } else {
        ["tar", "-caf"]
    };
    remove(&out.join(&archive))?;
    run(Command::new(program).current_dir(&out).args([flags, &archive, &name]))?;
    remove(&folder)?;
    println!("{}", out.join(archive).display());
    Ok(())
}

/// The licences of the crates that are built for this target.
fn write_notices(file: &Path, target: Target) -> Result<()> {
    let host = output(Command::new("rustc").arg("--print=host-tuple"))?;
    let triple =
        if target.0 == Some(UNIVERSAL) { APPLE[0] } else { target.0.unwrap_or(host.trim()) };
    let mut about = cargo(["about", "generate", "--workspace", "--locked", "--fail"]);
    about.args(["--config=packaging/about.toml", "packaging/licences.hbs", "--target", triple]);
    run(about.arg("--output-file").arg(file))
        .context("a package needs cargo-about: cargo install --locked --features cli cargo-about")
}

fn installer(folder: &Path) -> Result<PathBuf> {
    let out = PathBuf::from(format!("{}-setup.exe", folder.display()));
    let mut makensis = Command::new("makensis");
    makensis.args([
        "-V2",
        &format!("-DVERSION={VERSION}"),
        &format!("-DSOURCE={}", folder.display()),
    ]);
    makensis
        .arg(format!("-DOUT={}", out.display()))
        .arg(Path::new("packaging").join("installer.nsi"));
    run(&mut makensis).context("the Windows installer needs NSIS on the PATH")?;
    Ok(out)
}

fn deb(folder: &Path, target: Target) -> Result<PathBuf> {
    let arch = target.arch().replace("x86_64", "amd64").replace("aarch64", "arm64");
    let (root, out) = (
        folder.with_added_extension("root"),
        folder.with_file_name(format!("trisect_{VERSION}_{arch}.deb")),
    );
    remove(&root)?;
    let [vst3, clap] = bundles_of(PLUGIN)?;
    let programs = [(&*vst3, "usr/lib/vst3"), (&*clap, "usr/lib/clap"), ("trisect", "usr/bin")];
    let documents =
        DOCUMENTS.into_iter().chain([NOTICES]).map(|name| (name, "usr/share/doc/trisect"));
    for (name, place) in programs.into_iter().chain(documents) {
        copy(&folder.join(name), &root.join(place).join(name))?;
    }
    copy(Path::new("LICENSE"), &root.join("usr/share/doc/trisect/copyright"))?;
    for (arguments, path) in HELP {
        let path = root.join("usr/share").join(path);
        fs::create_dir_all(path.with_file_name(""))?;
        fs::write(path, output(Command::new(folder.join("trisect")).args(arguments))?)?;
    }
    // What was linked against a C library needs that one or a later.
    let libc = output(Command::new("getconf").arg("GNU_LIBC_VERSION"))?;
    let control = include_str!("../../packaging/control")
        .replace("@VERSION@", VERSION)
        .replace("@ARCH@", &arch);
    fs::create_dir(root.join("DEBIAN"))?;
    fs::write(
        root.join("DEBIAN/control"),
        control.replace("@LIBC@", libc.trim_start_matches("glibc").trim()),
    )?;
    output(
        Command::new("dpkg-deb")
            .args(["--root-owner-group", "-Zgzip", "--build"])
            .arg(&root)
            .arg(&out),
    )?;
    remove(&root)?;
    Ok(out)
}
