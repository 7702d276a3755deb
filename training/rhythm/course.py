"""Teaches the rhythm network from generated songs."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from effects import Rng
from layers import Weights, binary_loss
from songs import heard
from songs.session import Truth
from trainer import Course

from rhythm import model

STEPS = 8000
CLIPS, FRAMES = 8, 600
FRAME_S = 0.02
# Songs are played up to this much faster or slower.
STRETCH = 1.2
# Beats are few, so each counts for this many other frames.
BEAT_WEIGHT = 3
# The groups of inputs: levels, rises, percussive rises, new notes and changes of harmony.
GROUPS = np.repeat(np.arange(5), [16, 16, 8, 4, 8])

Batch = tuple[np.ndarray, ...]


def _excerpt(rng: Rng, inputs: np.ndarray, truth: Truth) -> Batch:
    """Inputs, which frames are inside it, and how near each is to a beat, a bar and a tempo."""
    places = np.arange(0, len(inputs) - 1, STRETCH ** rng.uniform(-1, 1))
    below, share = places.astype(int), places[:, None] % 1
    inputs = (1 - share) * inputs[below] + share * inputs[below + 1]
    beat = np.interp(2 * places, np.arange(len(truth.beat)), truth.beat)
    start = max(0, rng.integers(-60, len(inputs) - FRAMES))
    rate = np.abs(np.gradient(beat)) + 1e-9
    nearness = np.nan_to_num(np.exp(-0.5 * ((beat - beat.round()) / rate / 0.9) ** 2))
    is_first = beat.round() % truth.beats_per_bar[0] == 0
    tempi = np.nan_to_num(
        np.exp(-0.5 * (np.log(rate[:, None] * 60 / FRAME_S / model.TEMPI) / 0.04) ** 2)
    )
    tempi /= tempi.sum(axis=1, keepdims=True) + 1e-6

    # Real records differ from these most in their balance, so no one input may be relied on.
    gains = rng.lognormal(0, 0.25, 5)[GROUPS] * rng.lognormal(0, 0.15, model.INPUTS)
    gains *= (rng.random(5) > [0.3, 0, 0.15, 0.1, 0.1])[GROUPS]
    heard = inputs[start:][:FRAMES] * gains
    heard += rng.normal(0, rng.uniform(0, 0.08), heard.shape)
    inside = np.arange(FRAMES) < (rng.integers(80, FRAMES) if rng.random() < 0.2 else FRAMES)
    rows = heard, inside[:, None], *(part[start:][:FRAMES] for part in (nearness, is_first, tempi))
    return tuple(row.astype(np.float32) for row in rows)


def _share(inputs: np.ndarray, truth: Truth) -> float:
    """Rare but telling songs come up more often: bare clicks and drums, and fast ones."""
    if np.isnan(truth.beat).mean() > 0.9:
        return 1
    is_mostly_silent = np.median(inputs[:, GROUPS == 0].sum(axis=1)) < 1
    is_fast = np.nanmedian(np.diff(truth.beat)) * 6000 > 150
    return (5 if is_mostly_silent else 2) if not truth.pitched.any() else 1.7 if is_fast else 1


def _batches(songs: list[tuple[np.ndarray, Truth]], seed: int, first: int) -> Iterator[Batch]:
    shares = np.array([_share(*song) for song in songs])
    for step in count(first):
        rng = np.random.default_rng([seed, step])
        rows = [
            _excerpt(rng, *songs[i]) for i in rng.choice(len(songs), CLIPS, p=shares / shares.sum())
        ]
        yield tuple(np.stack(part) for part in zip(*rows, strict=True))


def _loss(weights: Weights, state: None, batch: Batch) -> tuple[jax.Array, None]:
    inputs, inside, nearness, is_first, tempi = map(jnp.asarray, batch)
    outputs = model.run(weights, inputs, inside)
    beat, first = outputs[..., 0], outputs[..., 1]
    misses = BEAT_WEIGHT * nearness * jax.nn.softplus(-beat) + (1 - nearness) * jax.nn.softplus(
        beat
    )
    misses += BEAT_WEIGHT * nearness * binary_loss(first, is_first)
    misses -= 0.1 * jnp.sum(tempi * jax.nn.log_softmax(outputs[..., 2:]), axis=-1)
    return jnp.mean(misses * inside[..., 0]), state


def course(tools: Path, songs: Path, seed: int, jobs: int) -> Course:
    batches = partial(_batches, heard.songs(tools, songs, "rhythm", jobs), seed)
    return Course(model.initial(np.random.default_rng(seed)), None, _loss, batches, 3e-3, 0.1)
