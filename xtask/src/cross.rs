//! Checks the other systems from Linux: Windows under Wine, ARM under qemu, and macOS by linking.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde_json::Value;

use crate::bundle::bundle;
use crate::shell::{cargo, output, run, target_dir};
use crate::target::{APPLE, Target};
use crate::{PLUGIN, apple_stubs, python};

const WINDOWS: &str = "x86_64-pc-windows-gnu";
const ARM: &str = "aarch64-unknown-linux-gnu";
const ARM_LINKER: &str = "aarch64-linux-gnu-gcc";
const LIBRARIES: [&str; 4] =
    ["-ptrisect-dsp", "-ptrisect-nn", "-ptrisect-separation", "-ptrisect-analysis"];

/// These builds are only tested, so they optimise just the crates that touch every sample. That
/// halves their time.
const QUICK_RELEASE: [&str; 6] = [
    r#"--config=profile.release.package."*".opt-level=0"#,
    "--config=profile.release.package.rustfft.opt-level=3",
    "--config=profile.release.package.vello_cpu.opt-level=0",
    "--config=profile.release.package.trisect.opt-level=0",
    "--config=profile.release.package.trisect-matching.opt-level=0",
    "--config=profile.release.package.trisect-plugin.opt-level=0",
];

/// qemu plays audio a hundred times slower. These go through every stage, and are short.
const SHORT_TESTS: [&str; 6] = [
    "a_mask_of_one",
    "a_kick_under_the_low_limit",
    "a_triad_of_pure_tones",
    "a_whistle_is_followed",
    "a_loop_of_a_bar_or_two",
    "the_lowest_notes",
];

#[derive(Clone, Copy, ValueEnum)]
pub enum System {
    Windows,
    Arm,
    Macos,
}

/// With `only_builds`, it runs no test.
pub fn check(systems: &[System], only_builds: bool) -> Result<()> {
    systems.iter().try_for_each(|system| match system {
        System::Windows => windows(only_builds),
        System::Arm => arm(only_builds),
        System::Macos => macos(),
    })
}

fn add_targets(triples: &[&str]) -> Result<()> {
    output(Command::new("rustup").args(["target", "add"]).args(triples)).map(drop)
}

/// A quiet cargo command for a target.
fn cargo_for(task: &str, triple: &str) -> Command {
    cargo([task, "--quiet", "--target", triple])
}

fn windows(only_builds: bool) -> Result<()> {
    add_targets(&[WINDOWS])?;
    let packages = ["-p", PLUGIN, "-ptrisect", "-ptrisect-hosts"];
    clippy(cargo_for("clippy", WINDOWS).args(packages).arg("-pxtask"))?;
    run(cargo_for("build", WINDOWS).arg("--release").args(QUICK_RELEASE).args(&packages[..3]))?;
    bundle(PLUGIN, Target(Some(WINDOWS)), "release")?;
    run(cargo_for("build", WINDOWS).args(["-ptrisect-hosts", "-pxtask"]))?;
    let flags = ["-ptrisect-hosts", "--test=bundles", "--no-run", "--message-format=json"];
    let messages = output(cargo_for("test", WINDOWS).args(flags))?;
    if only_builds {
        return Ok(());
    }
    let is_test = |message: &Value| message["target"]["name"] == "bundles";
    let built = messages.lines().filter_map(|line| serde_json::from_str(line).ok()).find(is_test);
    let program = built.as_ref().and_then(|message| message["executable"].as_str());
    run(pytest("windows")?.env("TRISECT_HOST_TESTS", program.context("cargo named no test")?))
}

fn arm(only_builds: bool) -> Result<()> {
    add_targets(&[ARM])?;
    let libc = output(Command::new(ARM_LINKER).arg("-print-file-name=libc.so.6"))?;
    let root = Path::new(libc.trim()).with_file_name("..");
    let cargo = |task: &str| {
        let mut command = cargo_for(task, ARM);
        command.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", ARM_LINKER);
        command.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", "qemu-aarch64");
        command.env("QEMU_LD_PREFIX", &root);
        command
    };
    run(cargo("build").arg("-ptrisect"))?;
    if only_builds {
        return run(cargo("test").args(LIBRARIES).args([
            "--lib",
            "--test",
            "listening",
            "--no-run",
        ]));
    }
    run(cargo("test").args(LIBRARIES).arg("--lib"))?;
    run(cargo("test").args(LIBRARIES).args(["--test", "listening", "--"]).args(SHORT_TESTS))?;
    run(pytest("arm")?.env("QEMU_LD_PREFIX", &root))
}

fn macos() -> Result<()> {
    add_targets(&APPLE)?;
    let stubs = apple_stubs::write()?;
    APPLE.into_iter().try_for_each(|triple| {
        let zig = |task: &str| {
            let mut command = python::zigbuild()?;
            command.args([task, "--quiet", "--target", triple]);
            anyhow::Ok(command)
        };
        let packages = ["-p", PLUGIN, "-ptrisect", "-pxtask", "--no-default-features"];
        clippy(cargo_for("clippy", triple).args(packages))?;
        run(zig("zigbuild")?.args(["--release", "-ptrisect"]).args(QUICK_RELEASE))?;
        let mut plugin = zig("rustc")?;
        plugin.args(["--release", "--lib", "-p", PLUGIN]).args(QUICK_RELEASE);
        let folder = stubs.display();
        run(plugin.args(["--", &format!("-L{folder}"), &format!("-Lframework={folder}")]))?;
        bundle(PLUGIN, Target(Some(triple)), "release").map(drop)
    })?;
    run(&mut pytest("macos")?)
}

fn clippy(command: &mut Command) -> Result<()> {
    run(command.args(["--", "-D", "warnings"]))
}

/// The tests compare with this machine's own tool.
fn pytest(system: &str) -> Result<Command> {
    if !target_dir()?.join("release/trisect").exists() {
        run(&mut cargo(["build", "--quiet", "--release", "-ptrisect"]))?;
    }
    let mut pytest = python::pytest()?;
    pytest.arg(format!("tests/python/cross/test_{system}.py"));
    Ok(pytest)
}
