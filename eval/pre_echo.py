"""Measures how much of an isolated hit or pluck is heard before it comes.

usage: pre_echo.py TRISECT FOLDER... [--items] [-- TRISECT_FLAGS]
Each audio file in the folders is one sound. The figure is the energy from 50 to 2 ms before it,
over that of its first 50 ms, with Percussive turned up or muted.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf
from score import System, read, trisect

PERCUSSIVE_GAINS = {"Percussive at +12 dB": 10 ** (12 / 20), "Percussive muted": 0.0}
# A sound starts where it first reaches this share of its peak.
START = 0.01
# Lower figures are silence.
FLOOR_DB = -120.0


def pre_echo_db(system: System, path: Path) -> list[float]:
    sound, rate = read(path), sf.info(path).samplerate
    level = np.abs(sound).max(axis=1)
    sound = sound[np.argmax(level >= START * level.max()) :][:rate]
    start, window, gap = rate // 2, rate // 20, rate // 500
    with tempfile.TemporaryDirectory() as folder:
        alone = Path(folder, "alone.wav")
        sf.write(alone, np.pad(sound, [(start, window), (0, 0)]), rate, "FLOAT")
        stems = system(alone, "shape")
    figures = []
    for gain in PERCUSSIVE_GAINS.values():
        power = (stems["harmonic"] + stems["residual"] + gain * stems["percussive"]) ** 2
        ratio = power[start - window : start - gap].sum() / power[start : start + window].sum()
        figures.append(float(10 * np.log10(max(ratio, 10 ** (FLOOR_DB / 10)))))
    return figures


def main() -> None:
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trisect")
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--items", action="store_true", help="print each sound's figures too")
    args = parser.parse_args(sys.argv[1:split])
    system = trisect(args.trisect, ["--beta", "1", *sys.argv[split + 1 :]])
    paths = sorted(path for folder in args.folders for path in folder.iterdir())
    if not paths:
        parser.error("the folders are empty")
    rows = np.array([pre_echo_db(system, path) for path in paths])
    for path, row in zip(paths, rows, strict=True) if args.items else ():
        print(f"  {path.parent.name}/{path.name}", row.round(1))
    for case, figures in zip(PERCUSSIVE_GAINS, rows.T, strict=True):
        median, worst = np.median(figures), figures.max()
        print(f"{case}, {len(paths)} sounds: median {median:.1f} dB, worst {worst:.1f} dB")


if __name__ == "__main__":
    main()
