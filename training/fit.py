"""Fits the network to a dataset by truncated backpropagation through time."""

from collections.abc import Iterator
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import model
import numpy as np
import optax
from dataset import BANDS, Mode
from effects import RATE
from model import Weights

BATCH = 32
FRAMES = 64
WEIGHT_DECAY = 0.1
# An error this far under the mix's energy (17 dB) is as good as none.
ERROR_FLOOR = 0.02


@dataclass(frozen=True)
class Course:
    """One run of the optimiser."""

    mode: Mode
    steps: int
    learning_rate: float
    # Whether it starts from the weights that the course before it left.
    continues: bool = False
    # The mask is held to the target of the frame this many hops later.
    lead: int = 0


def _colours(rng: np.random.Generator) -> np.ndarray:
    """An EQ of about 2 dB for each row. Of all the inputs it would move only the log energies."""
    waves = np.cos(np.arange(6)[:, None] * np.linspace(0, np.pi, BANDS))
    return np.asarray(rng.normal(0, 0.08, (BATCH, len(waves))) @ waves, dtype=np.float16)


def _batches(
    rng: np.random.Generator, clips: list[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each row walks through a clip. Yields the frames, and which rows keep their state.

    Half of the new clips inherit the state of the last, so that the network sees long runs.
    """
    chunks = len(clips[0]) // FRAMES
    clip, chunk = rng.integers(len(clips), size=BATCH), np.arange(BATCH) % chunks
    colour = _colours(rng)
    while True:
        table = [clips[i][j * FRAMES : (j + 1) * FRAMES] for i, j in zip(clip, chunk, strict=True)]
        keeps = (chunk > 0) | (rng.random(BATCH) < 0.5)
        frames = np.stack(table, axis=1)
        frames[..., :BANDS] += colour
        yield frames, keeps
        chunk = (chunk + 1) % chunks
        clip = np.where(chunk == 0, rng.integers(len(clips), size=BATCH), clip)
        colour = np.where(chunk[:, None] == 0, _colours(rng), colour)


def fit(
    course: Course, start: Weights | None, clips: list[np.ndarray], places: np.ndarray, seed: int
) -> Weights:
    mode, steps = course.mode, course.steps
    rng = np.random.default_rng(seed + course.continues)
    # A sampled bin stands for its neighbours too. The tilt keeps quiet cymbals from being ignored.
    hz = mode.bins * RATE / mode.window
    importance = jnp.float32(np.gradient(mode.bins) * np.sqrt(1 + hz / 3000))
    schedule = optax.warmup_cosine_decay_schedule(0, course.learning_rate, steps // 30, steps)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1.0), optax.contrib.muon(schedule, weight_decay=WEIGHT_DECAY)
    )

    def loss(weights: Weights, state: jax.Array, table: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The log of the energy-weighted error against the phase-sensitive mask, like an SDR."""
        state, outputs = model.run(weights, state, table[..., : mode.inputs])
        u, v, magnitude, target = jnp.split(table[..., mode.inputs :], 4, axis=-1)
        mask = model.mask(outputs, places, u, v)[: FRAMES - course.lead]
        energy = importance * magnitude[course.lead :] ** 2
        error = jnp.sum(energy * (mask - target[course.lead :]) ** 2, axis=(0, 2))
        total = jnp.sum(energy, axis=(0, 2)) + 1
        return jnp.mean(jnp.log(error / total + ERROR_FLOOR)), state

    @jax.jit
    def update(
        weights: Weights, moments: optax.OptState, state: jax.Array, table: jax.Array
    ) -> tuple[Weights, optax.OptState, jax.Array, jax.Array]:
        (value, state), slopes = jax.value_and_grad(loss, has_aux=True)(
            weights, state, jnp.float32(table)
        )
        changes, moments = optimiser.update(slopes, moments, weights)
        return optax.apply_updates(weights, changes), moments, state, value

    weights = start or model.initial(rng, mode.inputs)
    moments, state = optimiser.init(weights), jnp.zeros((BATCH, model.HIDDEN))
    losses = []
    for step, (table, keeps) in zip(range(1, steps + 1), _batches(rng, clips), strict=False):
        weights, moments, state, value = update(weights, moments, state * keeps[:, None], table)
        losses.append(float(value))
        if step % 500 == 0 or step == steps:
            print(f"{mode.name} step {step}: {np.mean(losses[-500:]) * 10 / np.log(10):.2f} dB")
    return weights
