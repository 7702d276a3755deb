"""Walks through clips, so that a recurrent network is trained on long unbroken stretches."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

# Each row's clip and first frame, and whether the row keeps its state.
Step = tuple[np.ndarray, np.ndarray, np.ndarray]
# Arrays whose first axis is the frame.
Clip = Sequence[np.ndarray]


def _steps(rng: np.random.Generator, clips: int, chunks: int, rows: int) -> Iterator[Step]:
    clip, chunk = rng.integers(clips, size=rows), np.arange(rows) * chunks // rows
    while True:
        yield clip, chunk, rng.random(rows) < np.where(chunk > 0, 0.96, 0.5)
        chunk = (chunk + 1) % chunks
        clip = np.where(chunk == 0, rng.integers(clips, size=rows), clip)


def walk(seed: int, first: int, clips: int, length: int, shape: tuple[int, int]) -> Iterator[Step]:
    """The steps from `first` on, for batches of a `shape` of (frames, rows).

    Half of the new clips inherit the state of the last. Some rows lose theirs in mid-clip, as when
    a control is turned during a note.
    """
    frames, rows = shape
    steps = _steps(np.random.default_rng([seed, 1]), clips, length // frames, rows)
    return ((clip, chunk * frames, keeps) for clip, chunk, keeps in islice(steps, first, None))


def renewing(
    make: Callable[[np.random.Generator], Clip],
    seed: int,
    first: int,
    length: int,
    shape: tuple[int, int],
    draws: int,
    pool: int = 240,
) -> Iterator[tuple[list[np.ndarray], np.ndarray]]:
    """A walk through ever new clips. Each is used about `draws` times, since making it is slow.
    It draws from a `pool` of so many at one time.

    Gives each of the clips' arrays as (frame, row, ...), and the rows that keep their state. An
    array with more frames than the clip's `length` has as many more in a batch.
    """
    frames, rows = shape
    lifetime = draws * pool * (length // frames) // rows

    @lru_cache(2 * pool)
    def clip(slot: int, age: int) -> Clip:
        return make(np.random.default_rng([seed, slot, age]))

    for step, (slots, starts, keeps) in enumerate(walk(seed, first, pool, length, shape), first):
        # The slots are renewed in turn. A row keeps the clip that it began with.
        ages = 1 + (step - starts // frames + slots * lifetime // pool) // lifetime
        places = zip(map(clip, slots.tolist(), ages.tolist()), starts, strict=True)
        cuts = ([one[at:][: frames + len(one) - length] for one in parts] for parts, at in places)
        yield [np.stack(part, 1) for part in zip(*cuts, strict=True)], keeps
