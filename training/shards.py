"""Makes data in pieces, each of which is on disk whole or not at all."""

from collections.abc import Callable, Iterable
from multiprocessing import get_context
from pathlib import Path

import numpy as np


def save(path: Path, array: np.ndarray) -> None:
    unfinished = path.with_name(f"unfinished.{path.name}")
    np.save(unfinished, array)
    unfinished.replace(path)


def load(folder: Path, name: str) -> list[np.ndarray]:
    """Every clip of the shards with this name, mapped from disk."""
    paths = sorted(folder.glob(f"{name}.*.npy"))
    return [clip for path in paths for clip in np.load(path, mmap_mode="r")]


def in_parallel(task: Callable[[int], None], shards: Iterable[int], jobs: int) -> None:
    if jobs == 1:
        for shard in shards:
            task(shard)
        return
    with get_context("spawn").Pool(jobs) as pool:
        pool.map(task, shards, 1)
