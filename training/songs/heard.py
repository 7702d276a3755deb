"""Puts the generated songs through the Rust code that ships, for each network's inputs."""

import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from shards import in_parallel, save

from songs import FRAMES, corpus
from songs.session import Truth

# For each network, the hops in a frame and the shape of a frame's inputs.
LAYOUTS = {"harmony": (10, (12, 11)), "melody": (2, (296, 5)), "rhythm": (2, (52,))}
# The melody's inputs are many, and are stored as bytes in these steps.
MELODY_STEP = 1 / 200


def inputs(tool: Path, network: str, samples: np.ndarray) -> np.ndarray:
    """`tool` is the analysis-rows program."""
    output = subprocess.check_output([tool, network], input=samples.astype(np.float32).tobytes())
    return np.frombuffer(output, dtype=np.float32).reshape(-1, *LAYOUTS[network][1])


def _write_shard(tool: Path, work: Path, network: str, shard: int) -> None:
    path = work / f"{network}.{shard:03}.npy"
    if path.exists():
        return
    clips = np.load(work / f"audio.{shard:03}.npy")
    rows = np.stack([inputs(tool, network, clip / 40_000) for clip in clips])
    rows = rows[:, : FRAMES // LAYOUTS[network][0]]
    is_large = network == "melody"
    save(path, (rows / MELODY_STEP + 0.5).astype("u1") if is_large else rows.astype("f2"))


def write(tool: Path, work: Path, network: str, jobs: int) -> None:
    in_parallel(partial(_write_shard, tool, work, network), corpus.shards(work), jobs)


def read(work: Path, network: str) -> list[tuple[np.ndarray, Truth]]:
    """Each song's inputs, mapped from disk, with what is known of it."""
    return [
        song
        for shard in corpus.shards(work)
        for song in zip(
            np.load(work / f"{network}.{shard:03}.npy", mmap_mode="r"),
            corpus.truths(work, shard),
            strict=True,
        )
    ]
