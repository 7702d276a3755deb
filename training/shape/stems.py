"""Writes the tracks that Shape's scenes are mixed from to disk, in shards."""

from functools import partial
from pathlib import Path

import numpy as np
from shards import in_parallel, save
from songs import library, mix_bus
from songs.corpus import SHARD

from shape import drums, noises, notes

# The tracks of each kind, 20 s each.
CLIPS = {"notes": 1900, "drums": 1200, "noises": 800}
# A stored sample of this size is at the track's usual level.
UNIT = 1000


def _write_shard(material: Path, work: Path, seed: int, kind: str, clips: int, shard: int) -> None:
    if (path := work / "shape" / f"{kind}.{shard:03}.npy").exists():
        return
    tracks, times_s = [], []
    for clip in range(clips):
        rng = np.random.default_rng([seed, list(CLIPS).index(kind), shard, clip])
        if kind == "notes":
            track = notes.track(rng, library.load(work), material)
        elif kind == "drums":
            times_s.append(drums.time_filter(rng))
            track = drums.track(rng, library.load(work), material, times_s[-1])
        else:
            track = noises.track(rng, material)
        # Half precision keeps a quiet tail as clean as a loud hit.
        tracks.append((UNIT * mix_bus.levelled(track, 0)).clip(-6e4, 6e4).astype(np.float16))
    if times_s:
        save(path.with_name(f"times.{shard:03}.npy"), np.array(times_s))
    save(path, np.stack(tracks))


def write(material: Path, work: Path, seed: int, clips: int | None, jobs: int) -> Path:
    """Returns their folder. `clips` takes the place of the usual number of each kind."""
    (work / "shape").mkdir(parents=True, exist_ok=True)
    library.prepare(material, work, variety=min(clips or 14, 14))
    for kind, usual in CLIPS.items():
        size = min(clips or usual, SHARD)
        task = partial(_write_shard, material, work, seed, kind, size)
        in_parallel(task, range((clips or usual) // size), jobs)
    return work / "shape"
