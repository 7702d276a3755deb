"""Unpacks and builds the last release, for the bench and the tests to compare with."""

import io
import os
import subprocess
import tarfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORKSPACE = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]
COMMIT: str = WORKSPACE["metadata"]["last-release"]


def unpack(folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def build(target: Path) -> Path:
    """Builds its tool and bundles under our `target` folder, and returns its own."""
    source = target / f"release-{COMMIT}"
    unpack(source)
    environment = {**os.environ, "CARGO_TARGET_DIR": str(source / "target")}
    for command in "build --release -p trisect", "xtask bundle trisect-plugin --release":
        subprocess.run(
            ["cargo", "--quiet", *command.split()], cwd=source, env=environment, check=True
        )
    return source / "target"
