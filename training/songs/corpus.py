"""Writes generated songs to disk in shards, and reads them back."""

from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from pathlib import Path

import effects as fx
import numpy as np
from shards import in_parallel, load, save

from songs import library
from songs.session import Truth
from songs.takes import Brief, record

SHARD = 50
# A stored sample of this size is at full scale.
FULL_SCALE = 40_000

Rows = Callable[[fx.Rng, fx.Audio], np.ndarray]


def _numbered(tables: list[np.ndarray]) -> np.ndarray:
    """One table, whose first column says which of them a row is from."""
    return np.vstack([np.insert(rows, 0, clip, axis=1) for clip, rows in enumerate(tables)])


def _write_shard(work: Path, brief: Brief, seed: int, clips: int, shard: int) -> None:
    folder = work / brief.name
    if (folder / f"truth.{shard:03}.npy").exists():
        return
    rngs = (np.random.default_rng([seed, brief.clips, shard, clip]) for clip in range(clips))
    takes = [record(rng, library.load(work), brief) for rng in rngs]
    sounds = (take.stems if brief.keeps_stems else fx.summed(take.stems) for take in takes)
    samples = [(32_000 / (np.abs(one).max() + 1e-9) * one).astype(np.int16) for one in sounds]
    save(folder / f"audio.{shard:03}.npy", np.stack(samples))
    save(folder / f"notes.{shard:03}.npy", _numbered([take.notes for take in takes]))
    save(folder / f"hits.{shard:03}.npy", _numbered([take.hits for take in takes]))
    known = np.array([astuple(take.truth) for take in takes], dtype=np.float32)
    save(folder / f"truth.{shard:03}.npy", known)


def write(material: Path, work: Path, brief: Brief, seed: int, clips: int, jobs: int) -> Path:
    """Returns the corpus's folder. The result does not depend on `jobs`."""
    (work / brief.name).mkdir(parents=True, exist_ok=True)
    library.prepare(material, work, variety=min(clips, 14))
    size = min(clips, SHARD)
    in_parallel(partial(_write_shard, work, brief, seed, size), range(clips // size), jobs)
    return work / brief.name


def shards(folder: Path) -> list[int]:
    return sorted(int(path.suffixes[0][1:]) for path in folder.glob("truth.*.npy"))


def audio(folder: Path, shard: int) -> np.ndarray:
    return np.asarray(np.load(folder / f"audio.{shard:03}.npy", mmap_mode="r"))


def _derive_shard(folder: Path, name: str, rows: Rows, shard: int) -> None:
    if not (path := folder / f"{name}.{shard:03}.npy").exists():
        rng = np.random.default_rng(shard)
        clips = (fx.audio(fx.audio(clip) / FULL_SCALE) for clip in audio(folder, shard))
        save(path, np.stack([rows(rng, clip) for clip in clips]))


def derive(
    folder: Path, name: str, rows: Rows, jobs: int, most: int | None = None
) -> list[np.ndarray]:
    """Puts each clip of `most` shards through `rows`, unless that is done. Returns the results."""
    in_parallel(partial(_derive_shard, folder, name, rows), shards(folder)[:most], jobs)
    return load(folder, name)


def truths(folder: Path) -> list[Truth]:
    return [Truth(*rows) for rows in load(folder, "truth")]


def events(folder: Path, kind: str) -> list[np.ndarray]:
    """Each clip's "notes" or "hits"."""
    tables = {shard: np.load(folder / f"{kind}.{shard:03}.npy") for shard in shards(folder)}
    return [
        rows[rows[:, 0] == clip, 1:]
        for shard, rows in tables.items()
        for clip in range(len(audio(folder, shard)))
    ]
