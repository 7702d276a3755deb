//! `cargo xtask`: builds, installs, tests and measures Trisect.

mod apple_stubs;
mod bundle;
mod cross;
mod files;
mod install;
mod package;
mod python;
mod shell;
mod target;

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use bundle::bundle;
use cross::System;
use shell::{cargo, run, target_dir};
use target::{Target, UNIVERSAL};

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
        /// Install the bundles that are in this folder, and build nothing
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
    },
    /// Open the plugin's window with a file or a generated song playing: demo [FILE] [--silent]
    Demo {
        /// Passed to the demo
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run every test that this machine can, and say first which it cannot
    Test,
    /// On Debian, test the Windows build under Wine and the ARM one under qemu, and link macOS's
    Cross {
        /// Only these
        systems: Vec<System>,
        /// Build and lint, and run no test
        #[arg(long)]
        no_run: bool,
    },
    /// Run rustfmt, clippy, ruff, mypy and actionlint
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
    /// Make a release archive and an installer in target/package
    Package {
        /// On macOS, build for both Apple and Intel processors
        #[arg(long)]
        universal: bool,
        /// Package for another system
        #[arg(long, value_name = "TRIPLE", conflicts_with = "universal")]
        target: Option<String>,
        /// Package what is already built
        #[arg(long)]
        no_build: bool,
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
        Task::Install { dest, no_build, from } => {
            let built = match from {
                Some(folder) => invoked_in.join(folder),
                None if no_build => target_dir()?.join("bundled"),
                None => build_and_bundle(PLUGIN, &["--release".into()])?,
            };
            install::install(&built, dest.map(|dest| invoked_in.join(dest)))
        }
        Task::Cross { systems, no_run } => cross::check(
            if systems.is_empty() { System::value_variants() } else { &systems },
            no_run,
        ),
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
            let mut python = python::with_training_tools()?;
            python.current_dir(invoked_in).arg(shell::root().join("training/train.py"));
            // Left to itself, glibc gives each update's memory back, which doubles the time.
            python.envs([("MALLOC_ARENA_MAX", "1"), ("MALLOC_MMAP_MAX_", "0")]);
            python.env("MALLOC_TRIM_THRESHOLD_", "4000000000");
            python.arg("--models").arg(shell::root().join("models"));
            python.arg("--tools").arg(target.join("release"));
            run(python.arg("--work").arg(target.join("training")).args(arguments))
        }
        Task::Package { universal, target, no_build } => {
            let target = Target(target.as_deref().or(universal.then_some(UNIVERSAL)));
            if !no_build {
                package::build(target)?;
            }
            package::package(target)
        }
        Task::Bundle { arguments } => build_and_bundle(&arguments[0], &arguments[1..]).map(drop),
    }
}

/// `flags` are for `cargo build`. Returns the folder of the bundles.
fn build_and_bundle(package: &str, flags: &[String]) -> Result<PathBuf> {
    run(cargo(["build", "-p", package]).args(flags))?;
    let words: Vec<&str> = flags.iter().flat_map(|flag| flag.splitn(2, '=')).collect();
    let value = |name: &str| words.windows(2).find(|pair| pair[0] == name).map(|pair| pair[1]);
    let is_release = words.contains(&"--release") || words.contains(&"-r");
    let profile = value("--profile").filter(|&name| name != "dev");
    bundle(
        package,
        Target(value("--target")),
        profile.unwrap_or(if is_release { "release" } else { "debug" }),
    )
}

/// Builds every program, and bundles the plugin.
fn build_release() -> Result<()> {
    run(&mut cargo(["build", "--quiet", "--release", "--workspace", "--exclude", "xtask"]))?;
    bundle(PLUGIN, Target(None), "release").map(drop)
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
    let has_python = say_what_is_lacking()?;
    // Testing this program would rebuild it while it runs, which Windows forbids.
    let test = || {
        let mut command = cargo(["test", "--quiet", "--workspace", "--exclude", "xtask"]);
        // The hosts misbehave on purpose, and nice-plug warns of each time.
        command.env("NICE_LOG", target_dir()?.join("hosts.log"));
        anyhow::Ok(command)
    };
    run(&mut test()?)?;
    build_release()?;
    run(test()?.args(["--test", "hosts"]).env("TRISECT_BUNDLES", target_dir()?.join("bundled")))?;
    if has_python {
        // Many tests wait on a window or a DAW, so three workers suit even two cores.
        run(python::pytest()?.args(["--numprocesses=3", "--dist=loadfile"]))?;
    }
    Ok(())
}

/// Lists the tests that will be skipped, before any time is spent. Returns whether pytest can run.
fn say_what_is_lacking() -> Result<bool> {
    if let Err(error) = python::create_environment()
        && std::env::var_os("TRISECT_NO_SKIPS").is_none()
    {
        println!("Skipping the tests of the tool, the DAWs and the embedded window: {error}");
        return Ok(false);
    }
    run(python::with_test_tools()?.arg("tests/python/needs.py"))?;
    Ok(true)
}

fn lint() -> Result<()> {
    run(&mut cargo(["fmt", "--all", "--check"]))?;
    run(&mut cargo([
        "clippy",
        "--quiet",
        "--workspace",
        "--all-targets",
        "--all-features",
        "--",
        "-D",
        "warnings",
    ]))?;
    let tools: [&[&str]; 3] = [&["ruff", "check"], &["ruff", "format", "--check"], &["mypy"]];
    tools.iter().try_for_each(|tool| run(python::with_test_tools()?.arg("-m").args(*tool)))?;
    run(Command::new(python::program_in_venv("actionlint")?).arg(".github/workflows/build.yml"))
}
