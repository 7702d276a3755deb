"""What some tests need beyond Rust, a C compiler and Python. Run, it lists what is lacking."""

import ctypes.util
import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
MAY_SKIP = not os.environ.get("TRISECT_NO_SKIPS")


class Need(NamedTuple):
    tests: str
    programs: str = ""
    libraries: str = ""
    # Python packages that are installed, but load only where their system libraries are.
    modules: str = ""
    paths: tuple[Path, ...] = ()


NEEDS = {
    "ardour": Need("the VST3 in Ardour", "ardour7-lua"),
    "qtractor": Need("the CLAP in Qtractor", "qtractor jackd"),
    "pedalboard": Need("the VST3 in pedalboard", modules="pedalboard"),
    "dawdreamer": Need("the VST3 in dawdreamer", modules="dawdreamer"),
    "desktop": Need(
        "the window",
        "Xvfb openbox xdotool wmctrl xwininfo xev xprop",
        "GL EGL X11 X11-xcb Xcursor xkbcommon-x11",
    ),
    "validator": Need("the VST3 in Steinberg's validator", "g++ make"),
    "gtk": Need("dragging MIDI", libraries="gtk-x11-2.0"),
    "history": Need("the comparison with the last release", "git", paths=(ROOT / ".git",)),
    "packages": Need("the packages", "cargo-about"),
    "deb": Need("the Debian package", "dpkg-deb"),
    "zip": Need("the macOS archive", "zip"),
}


def _loads(module):
    command = [sys.executable, "-c", f"import {module}"]
    return subprocess.run(command, capture_output=True).returncode == 0


@functools.cache
def lacking(need):
    return [
        *(name for name in need.programs.split() if not shutil.which(name)),
        *(f"lib{name}" for name in need.libraries.split() if not ctypes.util.find_library(name)),
        *(f"the system libraries of {name}" for name in need.modules.split() if not _loads(name)),
        *(str(path) for path in need.paths if not path.exists()),
    ]


if __name__ == "__main__":
    unmet = [need for need in NEEDS.values() if lacking(need)]
    for need in unmet:
        verb = "Skipping" if MAY_SKIP else "Cannot run"
        print(f"{verb} the tests of {need.tests}, for lack of {', '.join(lacking(need))}")
    print(".ci/run lists the Debian packages" if unmet else "Every test can run here")
    sys.exit(bool(unmet) and not MAY_SKIP)
