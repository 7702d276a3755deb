"""Fits the networks to a dataset by truncated backpropagation through time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import model
import numpy as np
import optax
from loss import loss
from model import State, Weights
from modes import BANDS, Mode

BATCH = 16
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.1


@dataclass(frozen=True)
class Course:
    """One run of the optimiser."""

    mode: Mode
    steps: int
    # The frames of each clip in a step.
    frames: int


def _colours(rng: np.random.Generator) -> np.ndarray:
    """An EQ of about 2 dB for each row, put on the bands' log energies alone."""
    waves = np.cos(np.arange(6)[:, None] * np.linspace(0, np.pi, BANDS))
    return np.asarray(rng.normal(0, 0.08, (BATCH, len(waves))) @ waves, dtype=np.float16)


def _batches(
    rng: np.random.Generator, course: Course, clips: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each row walks through a clip. Yields the frames, and which rows keep their state.

    Half of the new clips inherit the state of the last, so that the networks see long runs.
    Some rows lose theirs in mid-clip, as when Drum Focus is turned up during a note.
    """
    margin = course.mode.past + course.mode.lookahead
    chunks = (len(clips[0]) - margin) // course.frames
    clip, chunk = rng.integers(len(clips), size=BATCH), np.arange(BATCH) % chunks
    colour = _colours(rng)
    while True:
        rests = [clips[i][j * course.frames :] for i, j in zip(clip, chunk, strict=True)]
        frames = np.stack([rest[: course.frames + margin] for rest in rests], axis=1)
        frames[..., :BANDS] += colour
        yield frames, rng.random(BATCH) < np.where(chunk > 0, 0.92, 0.5)
        chunk = (chunk + 1) % chunks
        clip = np.where(chunk == 0, rng.integers(len(clips), size=BATCH), clip)
        colour = np.where(chunk[:, None] == 0, _colours(rng), colour)


def fit(course: Course, clips: list[np.ndarray], places: np.ndarray, seed: int) -> Weights:
    mode, steps, rng = course.mode, course.steps, np.random.default_rng(seed)
    schedule = optax.warmup_cosine_decay_schedule(0, LEARNING_RATE, steps // 30, steps)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1.0), optax.contrib.muon(schedule, weight_decay=WEIGHT_DECAY)
    )
    loss_and_slopes = jax.value_and_grad(partial(loss, mode, places), has_aux=True)

    @jax.jit
    def update(
        weights: Weights, moments: optax.OptState, state: State, table: jax.Array, keeps: jax.Array
    ) -> tuple[Weights, optax.OptState, State, jax.Array]:
        state = state[0] * keeps[:, None], state[1] * keeps[:, None, None]
        (value, state), slopes = loss_and_slopes(weights, state, jnp.float32(table))
        changes, moments = optimiser.update(slopes, moments, weights)
        return optax.apply_updates(weights, changes), moments, state, value

    weights = model.initial(rng, mode)
    moments, state = optimiser.init(weights), model.at_rest(mode, BATCH)
    losses = []
    for step, batch in zip(range(1, steps + 1), _batches(rng, course, clips), strict=False):
        weights, moments, state, value = update(weights, moments, state, *batch)
        losses.append(float(value))
        if step % 500 == 0 or step == steps:
            decibels = np.mean(losses[-500:]) * 10 / np.log(10)
            print(f"{mode.name} step {step}: {decibels:.2f} dB", flush=True)
    return weights
