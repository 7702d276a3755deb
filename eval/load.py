"""The plugin's load in a DAW, beside the last release's: 16 instances on one thread.

`eval/bench.py` runs it. The times are the thread's own. Each case is played three times, in turn
with what it is compared to, and each block counts with its least time. That leaves out the
machine's interruptions, and none of the plugin's own peaks, which fall in the same blocks.
"""

import json
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.typing import NDArray
from scipy.signal import resample_poly

BLOCK, SECONDS, SETTLING_S, RUNS = 64, 5, 1, 3
SPLITS = {
    "Shape": (),
    "Drum Focus": ("Drum Focus=100",),
    "Lead": ("Split=Lead",),
    "Kit": ("Split=Kit",),
}
MOVING = [
    "Percussive Gain",
    "Separation",
    "Refine",
    "Hardness",
    "Separation Tilt",
    "Time Filter",
    "Frequency Filter",
    "Drum Focus",
    "Stereo Link",
    "Split",
    "Harmonic Bell 1 Gain",
]


@dataclass(frozen=True)
class Case:
    bundle: Path
    arguments: tuple[str, ...]
    rate: int = 48_000

    def given(self, *arguments: str) -> "Case":
        return replace(self, arguments=(*self.arguments, *arguments))


@dataclass
class Load:
    # Each block's share of its deadline, in per cent.
    blocks: NDArray[np.float64]
    instance_mb: float

    @property
    def mean(self) -> float:
        return float(self.blocks.mean())

    @property
    def peak(self) -> float:
        return float(np.percentile(self.blocks, 99))

    @property
    def worst(self) -> float:
        return float(self.blocks.max())


class Host:
    def __init__(self, program: Path, audio: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        samples, own_rate = sf.read(audio, always_2d=True)
        stereo = samples[: SECONDS * own_rate, [0, -1]]
        for rate in 48_000, 96_000:
            sf.write(folder / f"{rate}.wav", resample_poly(stereo, rate, own_rate), rate, "FLOAT")

    def play(self, *cases: Case) -> list[Load]:
        runs = [[self.once(case) for case in cases] for _ in range(RUNS)]
        return [
            Load(np.min([load.blocks for load in loads], axis=0), loads[0].instance_mb)
            for loads in zip(*runs, strict=True)
        ]

    def once(self, case: Case) -> Load:
        command = [self.program, case.bundle, self.folder / f"{case.rate}.wav"]
        found = json.loads(subprocess.check_output([*command, *case.arguments]))
        seconds = np.array(found["block_s"][SETTLING_S * case.rate // BLOCK :])
        return Load(100 * seconds * case.rate / BLOCK, found["instance_mb"] or np.nan)


def row(name: str, *cells: float | str) -> None:
    texts = (cell if isinstance(cell, str) else f"{cell:.2f}" for cell in cells)
    print(f"{name:<34}" + "".join(f"{text:>13}" for text in texts), flush=True)


def steady(host: Host, case: Case, last_release: Path) -> None:
    row("", "mean, %", "p99 / mean", "released: %", "p99 / mean", "mean ratio", "96 / 48 kHz")
    for name, settings in (*SPLITS.items(), ("Bypass", ("Bypass=On",))):
        split = case.given(*settings)
        old, fast = replace(split, bundle=last_release), replace(split, rate=96_000)
        now, then, doubled = host.play(split, old, fast)
        figures = now.mean, now.peak / now.mean, then.mean, then.peak / then.mean
        row(name, *figures, now.mean / then.mean, doubled.mean / now.mean)
        if name == "Shape":
            memory = now.instance_mb, "", then.instance_mb
    row("Memory of an instance, MB", *memory)


def moving(host: Host, case: Case) -> None:
    """A control is compared with itself held still: at either end, or in the middle."""
    row("While this moves", "worst, %", "over still", "over default")
    for name in MOVING:
        places = [case.given(f"--held={name}", f"--at={place}") for place in (0, 0.5, 1)]
        default, moved, *held = host.play(case, case.given(f"--moving={name}"), *places)
        still = max(load.worst for load in (default, *held))
        row(name, moved.worst, moved.worst / still, moved.worst / default.worst)


def notes(host: Host, case: Case) -> None:
    row("With MIDI Out", "worst, %", "over Shape")
    for role in "Melody", "Chords", "Drums":
        plain, sending = host.play(case, case.given("--class=trisect.midi", f"MIDI Out={role}"))
        row(role, sending.worst, sending.worst / plain.worst)


def report(host: Host, bundle: Path, last_release: Path) -> None:
    for mode in "Live", "Studio":
        print(f"\n{mode}: 16 instances in blocks of {BLOCK} at 48 kHz, in per cent of the deadline")
        case = Case(bundle, (f"Mode={mode}", "Percussive Gain=6"))
        steady(host, case, last_release)
        moving(host, case)
        notes(host, case)
