//! Keeps a Python environment in `target/venv`, with the packages that a task needs.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{output, program, run, target_dir};

/// A Python with the hosts, the linters and the networks' twins.
pub fn with_test_tools() -> Result<Command> {
    python(&[("requirements.txt", &[])])
}

/// A Python with the test tools and the speech synthesiser that training needs.
pub fn with_training_tools() -> Result<Command> {
    python(&[("requirements.txt", &[]), ("training/requirements.txt", &[])])
}

/// Ready for the paths of tests, and told where the programs under test are.
pub fn pytest() -> Result<Command> {
    let mut pytest = with_test_tools()?;
    pytest.args(["-m", "pytest", "-q", "--durations=3"]);
    pytest.env("TRISECT_TARGET", target_dir()?).env("TRISECT_XTASK", std::env::current_exe()?);
    Ok(pytest)
}

/// `cargo-zigbuild`, which has Zig compile C and link for another system.
pub fn zigbuild() -> Result<Command> {
    let python = python(&[("tests/python/cross/requirements.txt", &[])])?;
    let mut command = Command::new(program_in_venv("cargo-zigbuild")?);
    command.env("CARGO_ZIGBUILD_PYTHON_PATH", python.get_program());
    command.env("CARGO_ZIGBUILD_CACHE_DIR", target_dir()?.join("zigbuild"));
    Ok(command)
}

pub fn program_in_venv(name: &str) -> Result<PathBuf> {
    Ok(target_dir()?
        .join("venv")
        .join(if cfg!(windows) { "Scripts" } else { "bin" })
        .join(program(name)))
}

/// A Python with the test tools and the programs that Trisect is compared to.
pub fn with_peers() -> Result<Command> {
    let unresolved: &[&str] = &["--no-deps", "--no-build-isolation"];
    python(&[
        ("requirements.txt", &[]),
        ("eval/requirements.txt", &[]),
        ("eval/requirements-no-deps.txt", unresolved),
    ])
}

/// Makes an empty environment, unless there is one.
pub fn create_environment() -> Result<()> {
    // A first attempt can fail half-way, as it does on Debian without python3-venv.
    if program_in_venv("python")?.exists() && program_in_venv("pip")?.exists() {
        return Ok(());
    }
    let venv = target_dir()?.join("venv");
    let is_recent = ["-c", "import sys; sys.exit(sys.version_info < (3, 11))"];
    let create = |name: &str| {
        output(Command::new(name).args(is_recent)).is_ok()
            && output(Command::new(name).args(["-m", "venv", "--clear"]).arg(&venv)).is_ok()
    };
    ensure!(
        ["python3", "python"].into_iter().any(create),
        "cannot make a Python environment; install Python 3.11 or later, with its venv module"
    );
    Ok(())
}

/// Installs each requirements file with its flags, unless it is unchanged since it was installed.
fn python(requirements: &[(&str, &[&str])]) -> Result<Command> {
    let venv = target_dir()?.join("venv");
    let python = program_in_venv("python")?;
    create_environment()?;
    for (file, flags) in requirements {
        let (wanted, record) = (fs::read(file)?, venv.join(file.replace('/', "-")));
        if fs::read(&record).ok().as_ref() != Some(&wanted) {
            println!("Installing the Python packages of {file}");
            run(Command::new(&python)
                .args(["-m", "pip", "install", "-q", "-r", file])
                .args(*flags))?;
            fs::write(record, wanted)?;
        }
    }
    Ok(Command::new(python))
}
