"""Puts the generated songs through the analysers' Rust code, for each network's inputs."""

import subprocess
from functools import partial
from pathlib import Path

import effects as fx
import numpy as np

from songs import FRAMES, corpus
from songs.session import Truth

ANALYSIS_RATE = 16_000
# For each network, the hops in a frame and the shape of a frame's inputs.
LAYOUTS = {"harmony": (10, (12, 11)), "melody": (2, (296, 5)), "rhythm": (2, (52,))}
# The melody's inputs are many, and are stored as bytes in these steps.
MELODY_STEP = 1 / 200


def inputs(tools: Path, network: str, samples: np.ndarray) -> np.ndarray:
    """The samples are at the analysers' own rate."""
    command = [str(tools / "analysis-rows"), network]
    output = subprocess.check_output(command, input=samples.astype(np.float32).tobytes())
    return np.frombuffer(output, dtype=np.float32).reshape(-1, *LAYOUTS[network][1])


def _table(tools: Path, network: str, _: fx.Rng, clip: fx.Audio) -> np.ndarray:
    rows = inputs(tools, network, fx.resample(clip, fx.RATE, ANALYSIS_RATE))
    rows = rows[: FRAMES // LAYOUTS[network][0]]
    return (rows / MELODY_STEP + 0.5).astype("u1") if network == "melody" else rows.astype("f2")


def inputs_of(tools: Path, folder: Path, network: str, jobs: int) -> list[np.ndarray]:
    return corpus.derive(folder, network, partial(_table, tools, network), jobs)


def songs(tools: Path, folder: Path, network: str, jobs: int) -> list[tuple[np.ndarray, Truth]]:
    """Each song's inputs, mapped from disk, with what is known of it."""
    return list(zip(inputs_of(tools, folder, network, jobs), corpus.truths(folder), strict=True))
