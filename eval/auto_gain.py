"""Measures how well Auto Gain holds a record's loudness after a move, and how still it stays.

usage: auto_gain.py BUNDLE --data DIR [--mode Live|Studio]
BUNDLE is the path of Trisect.vst3. README.md says what each figure is.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard
import soundfile as sf
from scipy import signal

RATE = 48_000
# The two sections that ITU-R BS.1770 gives for that rate.
K_WEIGHTING = [
    [1.53512485958697, -2.69169618940638, 1.19839281085285, 1, -1.69065929318241, 0.73248077421585],
    [1, -2, 1, 1, -1.99004745483398, 0.99007225036621],
]
MOVED_S, SETTLED_S = 8, 13
STEPS_A_SECOND = 20
MOVES: dict[str, dict[str, float | str]] = {
    "Percussive +12": {"percussive_gain_db": 12},
    "Harmonic -12": {"harmonic_gain_db": -12},
    "Harmonic's shelves +12": {"harmonic_high_shelf_gain_db": 12, "harmonic_low_shelf_gain_db": 12},
    "Lead +6": {"split": "Lead", "harmonic_gain_db": 6},
}


def played(bundle: Path, sound: np.ndarray, move: dict[str, Any], **start: Any) -> np.ndarray:
    """The output, in time with `sound`, of an instance that makes the move as it plays."""
    host: Any = pedalboard.load_plugin(str(bundle), plugin_name="Trisect")
    outputs = []
    for controls, stretch in zip((start, move), np.hsplit(sound, [MOVED_S * RATE]), strict=True):
        for name, value in controls.items():
            setattr(host, name, value)
        outputs.append(host(stretch, RATE, reset=False))
    return np.hstack(outputs)


def powers(sound: np.ndarray) -> np.ndarray:
    """The K-weighted power of each step, from five seconds after the move."""
    weighted = signal.sosfilt(K_WEIGHTING, sound)[:, SETTLED_S * RATE :]
    step = RATE // STEPS_A_SECOND
    power = np.sum(weighted**2, axis=0)
    return np.asarray(power[: len(power) // step * step].reshape(-1, step).mean(axis=1)) + 1e-20


def figures(sound: np.ndarray, on: np.ndarray, off: np.ndarray) -> dict[str, float]:
    given, held, free = powers(sound[:, : on.shape[1]]), powers(on), powers(off)

    def miss(power: np.ndarray, steps: slice) -> float:
        return float(abs(10 * np.log10(power[steps].sum() / given[steps].sum())))

    seconds = np.lib.stride_tricks.sliding_window_view(10 * np.log10(held / free), STEPS_A_SECOND)
    return {
        "without": miss(free, slice(None)),
        "miss": miss(held, slice(None)),
        "first_miss": miss(held, slice(3 * STEPS_A_SECOND)),
        "movement": float(np.median(np.ptp(seconds, axis=1))),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--mode", choices=["Live", "Studio"], default="Live")
    args = parser.parse_args()
    if not (paths := sorted(args.data.glob("records/*/audio.*"))):
        parser.error(f"{args.data} has no records")
    for name, move in MOVES.items():
        rows = []
        for path in paths:
            channels, rate = sf.read(path, dtype="float32", always_2d=True)
            sound = signal.resample_poly(channels.T[[0, -1]], RATE, rate, axis=1)
            on, off = (
                played(args.bundle, sound, move, mode=args.mode, auto_gain=is_on)
                for is_on in (True, False)
            )
            rows.append(figures(sound, on, off))
        found = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        summary = {
            key: np.percentile(each, [50, 100]).round(2).tolist() for key, each in found.items()
        }
        over = {f"{key}_over_1_lu": int(np.sum(found[key] > 1)) for key in ("miss", "first_miss")}
        print(json.dumps({"move": name, "records": len(rows), **summary, **over}), flush=True)


if __name__ == "__main__":
    main()
