"""Measures whether Lead, Drum Focus and Kit hold up after what happens in a whole song.

usage: level_changes.py TOOL --data DIR
Each figure is a part's mean SDR in dB, and README.md says what each case is.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy import signal

RATE = 44_100
# The end of each item is also played before it, for this many samples.
INTRO = 4 * RATE
SONG = "songs/*", ["lead.ogg", "drums.ogg", "backing.ogg"]
KIT = "kit/*", ["kick.flac", "snare.flac", "cymbals.flac"]
# The items, the true stem that is scored, the tool's word for it, and its flags.
TASKS = {
    "voice": (SONG, 0, "lead", "--split lead"),
    "drums": (SONG, 1, "percussive", "--beta 1 --drum-focus 100"),
    "snare": (KIT, 1, "snare", "--split kit"),
}


def after_a_drop(decibels: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda mix: np.r_[mix[:INTRO] * 10 ** (decibels / 20), mix[INTRO:]]


def with_a_bad_sample(mix: np.ndarray) -> np.ndarray:
    return np.asarray(mix + 1000 * (np.arange(len(mix)) == INTRO - RATE // 2)[:, None])


def with_rumble(mix: np.ndarray) -> np.ndarray:
    sections = signal.butter(4, [4, 14], "bandpass", fs=RATE, output="sos")
    rumble = signal.sosfilt(sections, np.random.default_rng(0).normal(size=len(mix)))
    return np.asarray(mix + 0.5 * mix.std() * rumble[:, None] / rumble.std())


CASES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "steady": after_a_drop(0),
    "drop_20": after_a_drop(20),
    "drop_30": after_a_drop(30),
    "bad_sample": with_a_bad_sample,
    "offset": lambda mix: mix + mix.std(),
    "rumble": with_rumble,
}


def separated(tool: Path, mix: np.ndarray, word: str, flags: list[str]) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        sf.write(path := Path(folder, "in.wav"), mix, RATE, "FLOAT")
        subprocess.run([tool, "separate", path, "--out", folder, *flags], check=True)
        return np.asarray(sf.read(Path(folder, f"in.{word}.wav"), always_2d=True)[0])


def sdr_db(found: np.ndarray, true: np.ndarray) -> float:
    """The error counts above 24 Hz, since an offset or a rumble has to be in one of the parts."""
    sections = signal.butter(6, 24, "highpass", fs=RATE, output="sos")
    error = signal.sosfilt(sections, found - true, axis=0)
    return float(10 * np.log10(np.sum(true**2) / np.sum(error**2)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    args = parser.parse_args()
    for task, ((pattern, names), stem, word, flags) in TASKS.items():
        if not (folders := sorted(args.data.glob(pattern))):
            parser.error(f"{args.data} has no {pattern}")
        items = [[sf.read(own / name, always_2d=True)[0] for name in names] for own in folders]
        for mode in "live", "studio":
            scores: dict[str, list[float]] = {case: [] for case in CASES}
            for stems in items:
                mix = np.sum(stems, axis=0)
                for case, spoil in CASES.items():
                    spoilt = spoil(np.r_[mix[-INTRO:], mix])
                    found = separated(args.tool, spoilt, word, [*flags.split(), "--mode", mode])
                    scores[case].append(sdr_db(found[INTRO:], stems[stem]))
            means = {case: round(float(np.mean(own)), 2) for case, own in scores.items()}
            print(json.dumps({"task": task, "mode": mode, **means}), flush=True)


if __name__ == "__main__":
    main()
