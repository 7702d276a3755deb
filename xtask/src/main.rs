//! `cargo xtask`: builds, installs, tests and measures Trisect.

mod install;
mod package;
mod python;
mod shell;

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use clap::Parser;

use shell::{cargo, run, target_dir};

const PLUGIN: &str = "trisect-plugin";

#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask", about)]
enum Task {
    /// Build both bundles and copy them to your plugin folders
    Install {
        /// Put both bundles in this folder instead
        #[arg(long, value_name = "DIR")]
        dest: Option<PathBuf>,
        /// Install the bundles that are already in target/bundled
        #[arg(long)]
        no_build: bool,
    },
    /// Open the plugin's window with a file or a generated song playing: demo [FILE] [--silent]
    Demo {
        /// Passed to the demo
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run every test, setting up a Python environment for the hosts that need one
    Test,
    /// Run rustfmt, clippy, ruff and mypy
    Lint,
    /// Time Trisect beside its peers
    Bench {
        /// Passed to eval/bench.py
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Score Trisect or a peer on annotated audio: see eval/README.md
    Score {
        /// Passed to eval/score.py
        #[arg(allow_hyphen_values = true, trailing_var_arg = true)]
        arguments: Vec<String>,
    },
    /// Remake the weights of the networks: see training/README.md
    Train {
        /// Passed to training/train.py
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Make a release archive in target/package
    Package {
        /// On macOS, build for both Apple and Intel processors
        #[arg(long)]
        universal: bool,
    },
    /// Build the bundles into target/bundled: bundle trisect-plugin --release
    Bundle {
        /// The package, then flags for cargo build
        #[arg(allow_hyphen_values = true, required = true)]
        arguments: Vec<String>,
    },
}

fn main() -> Result<()> {
    let (task, invoked_in) = (Task::parse(), std::env::current_dir()?);
    std::env::set_current_dir(shell::root())?;
    match task {
        Task::Install { dest, no_build } => {
            if !no_build {
                bundle(PLUGIN, &["--release".into()])?;
            }
            install::install(dest.map(|dest| invoked_in.join(dest)))
        }
        Task::Demo { arguments } => run(demo().current_dir(invoked_in).args(arguments)),
        Task::Test => test(),
        Task::Lint => lint(),
        Task::Bench { arguments } => {
            build_release()?;
            run(python::with_peers()?.arg("eval/bench.py").arg(target_dir()?).args(arguments))
        }
        Task::Score { arguments } => {
            build_release()?;
            let script = shell::root().join("eval/score.py");
            run(python::with_peers()?.current_dir(invoked_in).arg(script).args(arguments))
        }
        Task::Train { arguments } => {
            build_release()?;
            let target = target_dir()?;
            let mut python = python::with_test_tools()?;
            python.current_dir(invoked_in).arg(shell::root().join("training/train.py"));
            python.arg("--crates").arg(shell::root().join("crates"));
            python.arg("--tools").arg(target.join("release"));
            run(python.arg("--work").arg(target.join("training")).args(arguments))
        }
        Task::Package { universal } => package::package(universal),
        Task::Bundle { arguments } => bundle(&arguments[0], &arguments[1..]),
    }
}

fn bundle(package: &str, flags: &[String]) -> Result<()> {
    nice_plug_xtask::build(&[package.to_owned()], flags)?;
    nice_plug_xtask::bundle(&target_dir()?, package, flags, false)
}

/// Builds every program, and bundles the plugin.
fn build_release() -> Result<()> {
    run(&mut cargo(["build", "--release", "--workspace"]))?;
    nice_plug_xtask::bundle(&target_dir()?, PLUGIN, &["--release".into()], false)
}

/// With sound wherever the library for it can be built.
fn demo() -> Command {
    let has_alsa = || shell::output(Command::new("pkg-config").args(["--exists", "alsa"])).is_ok();
    let features = if !cfg!(target_os = "linux") || has_alsa() { "sound" } else { "" };
    let mut command = cargo(["run", "--release", "-p", "trisect-tools", "--bin", "demo"]);
    command.args(["--features", features, "--"]);
    command
}

fn test() -> Result<()> {
    // Testing this program would rebuild it while it runs, which Windows forbids.
    let test = || cargo(["test", "--workspace", "--exclude", "xtask"]);
    run(&mut test())?;
    build_release()?;
    let target = target_dir()?;
    run(test().args(["--test", "hosts"]).env("TRISECT_BUNDLES", target.join("bundled")))?;
    let mut pytest = python::with_test_tools()?;
    run(pytest
        .args(["-m", "pytest", "-v", "--durations=5"])
        .env("TRISECT_TARGET", target)
        .env("TRISECT_XTASK", std::env::current_exe()?))
}

fn lint() -> Result<()> {
    run(&mut cargo(["fmt", "--all", "--check"]))?;
    run(&mut cargo([
        "clippy",
        "--workspace",
        "--all-targets",
        "--all-features",
        "--",
        "-D",
        "warnings",
    ]))?;
    let tools: [&[&str]; 3] = [&["ruff", "check"], &["ruff", "format", "--check"], &["mypy"]];
    tools.iter().try_for_each(|tool| run(python::with_test_tools()?.arg("-m").args(*tool)))
}
