"""Teaches the melody network from generated songs, a few frames of many songs at a step."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from layers import Weights, binary_loss
from songs import analysed
from songs.session import Truth
from trainer import TrainingRecipe

from melody import model

STEPS = 18_000
CLIPS, FRAMES = 16, 24
# Each row of a batch stays with a song for this many steps.
STAY = 10
# A true pitch is spread over this many semitones on each side.
SPREAD = 0.22
# A sung frame that is missed is worse than a pitch read in a rest.
UNVOICED_WEIGHT = 0.6

Batch = tuple[np.ndarray, ...]


def _batches(songs: list[tuple[np.ndarray, Truth]], seed: int, first: int) -> Iterator[Batch]:
    """Views, the pitch and singer `DELAY` frames earlier, and whether a row keeps its state."""
    for step in count(first):
        rows = []
        for row in range(CLIPS):
            visit, chunk = divmod(step + row, STAY)
            rng = np.random.default_rng([seed, row, visit])
            views, truth = songs[rng.integers(len(songs))]
            start = max(0, int(rng.integers(-30, len(views) - STAY * FRAMES))) + chunk * FRAMES
            hops = 2 * (start + np.arange(FRAMES) - model.DELAY)
            pitch = np.where(hops < 0, 0, truth.pitch[hops])
            rows.append((views[start:][:FRAMES], pitch, truth.sung[hops], [chunk > 0]))
        yield tuple(np.stack(part, axis=1) for part in zip(*rows, strict=True))


def _loss(weights: Weights, state: model.State, batch: Batch) -> tuple[jax.Array, model.State]:
    views, pitch, sung, (keeps,) = batch
    state = model.State(state.keys * keeps[:, None, None], state.context * keeps[:, None])
    state, scores, singer = model.run(weights, state, analysed.MELODY_STEP * jnp.float32(views))
    offsets = jnp.nan_to_num(pitch)[..., None] - (model.LOWEST + np.arange(model.PITCHES) / 3)
    spread = jnp.exp(-0.5 * (offsets / SPREAD) ** 2)
    spread /= spread.sum(axis=-1, keepdims=True) + 1e-6
    target = jnp.concatenate([UNVOICED_WEIGHT * (pitch == 0)[..., None], spread], axis=-1)
    misses = -jnp.sum(target * jax.nn.log_softmax(scores), axis=-1)
    return jnp.mean(misses + 0.2 * (pitch > 0) * binary_loss(singer, jnp.asarray(sung))), state


def recipe(tools: Path, songs: Path, seed: int, jobs: int) -> TrainingRecipe:
    batches = partial(_batches, analysed.songs(tools, songs, "melody", jobs), seed)
    weights = model.initial(np.random.default_rng(seed))
    return TrainingRecipe(weights, model.at_rest(CLIPS), _loss, batches, 3e-3, 0.02)
