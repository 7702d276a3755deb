"""Teaches the Drum Focus networks by truncated backpropagation through time."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from layers import Weights
from trainer import Course

from drum_focus import dataset, model
from drum_focus.loss import loss
from drum_focus.model import State
from drum_focus.modes import BANDS, LIVE, STUDIO, Mode

BATCH = 16
STEPS = {LIVE: 6000, STUDIO: 8000}
# The frames of each clip in a step.
FRAMES = {LIVE: 128, STUDIO: 62}

Batch = tuple[np.ndarray, np.ndarray]


def _colours(rng: np.random.Generator) -> np.ndarray:
    """An EQ of about 2 dB for each row, put on the bands' log energies alone."""
    waves = np.cos(np.arange(6)[:, None] * np.linspace(0, np.pi, BANDS))
    return np.asarray(rng.normal(0, 0.08, (BATCH, len(waves))) @ waves, dtype=np.float16)


def _batches(rng: np.random.Generator, mode: Mode, clips: list[np.ndarray]) -> Iterator[Batch]:
    """Each row walks through a clip. Yields the frames, and which rows keep their state.

    Half of the new clips inherit the state of the last, so that the networks see long runs.
    Some rows lose theirs in mid-clip, as when Drum Focus is turned up during a note.
    """
    margin = mode.past + mode.lookahead
    chunks = (len(clips[0]) - margin) // FRAMES[mode]
    clip, chunk = rng.integers(len(clips), size=BATCH), np.arange(BATCH) % chunks
    colour = _colours(rng)
    while True:
        rests = [clips[i][j * FRAMES[mode] :] for i, j in zip(clip, chunk, strict=True)]
        frames = np.stack([rest[: FRAMES[mode] + margin] for rest in rests], axis=1)
        frames[..., :BANDS] += colour
        yield frames, rng.random(BATCH) < np.where(chunk > 0, 0.92, 0.5)
        chunk = (chunk + 1) % chunks
        clip = np.where(chunk == 0, rng.integers(len(clips), size=BATCH), clip)
        colour = np.where(chunk[:, None] == 0, _colours(rng), colour)


def course(work: Path, mode: Mode, seed: int) -> Course:
    clips, places = dataset.read(work, mode)

    def step_loss(weights: Weights, state: State, batch: Batch) -> tuple[jax.Array, State]:
        table, keeps = batch
        state = state[0] * keeps[:, None], state[1] * keeps[:, None, None]
        return loss(mode, places, weights, state, jnp.float32(table))

    def batches(first: int) -> Iterator[Batch]:
        return islice(_batches(np.random.default_rng([seed, 1]), mode, clips), first, None)

    weights = model.initial(np.random.default_rng(seed), mode)
    return Course(weights, model.at_rest(mode, BATCH), step_loss, batches, 4e-3, 0.1)
