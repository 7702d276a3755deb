"""Where the built programs are, and what to do when a system package is missing."""

import importlib
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from needs import MAY_SKIP, NEEDS, ROOT, lacking

TARGET = Path(os.environ.get("TRISECT_TARGET", ROOT / "target"))
VST3 = TARGET / "bundled/Trisect.vst3"
CLAP = TARGET / "bundled/Trisect.clap"
TOOL = TARGET / "release/trisect"
PARTS = ["harmonic", "percussive", "residual"]


def require(*needs):
    """Skips without these, each a `Need` or a name in `NEEDS`. CI fails instead."""
    missing = [thing for need in needs for thing in lacking(NEEDS.get(need, need))]
    reason = f"needs {', '.join(missing)}; .ci/run lists the Debian packages"
    if missing and MAY_SKIP:
        pytest.skip(reason, allow_module_level=True)
    assert not missing, reason


def imported(module):
    """A host from PyPI, whose system libraries may be missing."""
    require(module)
    return importlib.import_module(module)


def trisect(*arguments, check=True, **options):
    result = subprocess.run(
        [TOOL, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=120, **options
    )
    assert not check or result.returncode == 0, result.stderr
    return result


def xtask(*arguments, **options):
    command = [os.environ.get("TRISECT_XTASK", TARGET / "debug/xtask"), *arguments]
    return subprocess.check_output(command, cwd=ROOT, text=True, **options).splitlines()


def read(path):
    """Channels first, as hosts have them."""
    return sf.read(path, dtype="float32", always_2d=True)[0].T


def write(path, audio, rate=44_100, **options):
    sf.write(path, np.asarray(audio).T, rate, **({"subtype": "FLOAT"} | options))
    return path


def stems(path, *flags):
    trisect("separate", path, "--out", path.parent / "stems", "--force", *flags)
    return [read(path.parent / f"stems/{path.stem}.{part}.wav") for part in PARTS]


def peak_db(audio):
    return 20 * np.log10(np.abs(audio).max() + 1e-20)


def music(seconds=2.0, rate=44_100, channels=2):
    """A chord of C, a burst of noise at 120 bpm and hiss, a little different in each channel."""
    time = np.arange(int(seconds * rate)) / rate
    noise = np.random.default_rng(1).normal(size=(channels, len(time)))
    notes = [130.81, 261.63, 329.63, 392.0]
    chord = sum(np.sin(2 * np.pi * hz * k * time) / k**2 for hz in notes for k in (1, 2, 3))
    return (0.07 * chord + noise * (0.12 * np.exp(-(time % 0.5) / 0.015) + 0.002)).astype("f4")
