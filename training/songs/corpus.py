"""Writes generated songs to disk in shards, and reads them back."""

from dataclasses import astuple
from functools import partial
from pathlib import Path

import numpy as np
from shards import in_parallel, save

from songs import library
from songs.session import Truth, record


def _write_shard(work: Path, seed: int, songs: int, shard: int) -> None:
    if (work / f"truth.{shard:03}.npy").exists():
        return
    rngs = (np.random.default_rng([seed, shard, song]) for song in range(songs))
    mixes, truths = zip(*(record(rng, library.load(work)) for rng in rngs), strict=True)
    samples = [(32_000 / (np.abs(mix).max() + 1e-9) * mix).astype(np.int16) for mix in mixes]
    save(work / f"audio.{shard:03}.npy", np.stack(samples))
    save(work / f"truth.{shard:03}.npy", np.array([astuple(t) for t in truths], dtype=np.float32))


def write(material: Path, work: Path, seed: int, songs: int, jobs: int) -> None:
    """The result does not depend on `jobs`."""
    work.mkdir(parents=True, exist_ok=True)
    library.prepare(material, work, variety=min(songs, 14))
    size = min(songs, 50)
    in_parallel(partial(_write_shard, work, seed, size), range(songs // size), jobs)


def shards(work: Path) -> list[int]:
    return sorted(int(path.suffixes[0][1:]) for path in work.glob("truth.*.npy"))


def truths(work: Path, shard: int) -> list[Truth]:
    return [Truth(*rows) for rows in np.load(work / f"truth.{shard:03}.npy")]
