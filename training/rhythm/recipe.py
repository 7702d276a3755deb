"""Teaches the rhythm network from generated songs."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import weight_file
from effects import Rng
from layers import Weights, binary_loss
from songs import analysed, takes
from songs.session import Truth
from trainer import TrainingRecipe, blend

from rhythm import model


class Stage(NamedTuple):
    steps: int
    learning_rate: float
    corpora: list[takes.Brief]
    # Songs above this tempo come up this many times as often, or they are heard at half of it.
    fast_bpm: float
    fast_share: float


STAGES = [
    Stage(36_000, 3e-3, [takes.SCENES, takes.MORE_SCENES], 150, 1.7),
    Stage(3000, 7e-4, [takes.SCENES, takes.STUDIES], 135, 2.5),
]
# The weights that ship lie this far from the first stage's to the second's.
BLEND = 0.25
CLIPS, FRAMES = 8, 600
FRAME_S = 0.02
# Songs are played up to this much faster or slower.
STRETCH = 1.12
# Beats are few, so each counts for this many other frames.
BEAT_WEIGHT = 3
# The groups of inputs: levels, rises, percussive rises, new notes and changes of harmony.
GROUPS = np.repeat(np.arange(5), [16, 16, 8, 4, 8])

Batch = tuple[np.ndarray, ...]


def _excerpt(rng: Rng, inputs: np.ndarray, truth: Truth) -> Batch:
    """Inputs, and which frames are inside it. For each frame: how near it is to a beat, whether
    that is a downbeat, whether it has three parts, and how near to each tempo it is."""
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
    noisy = inputs[start:][:FRAMES] * gains
    noisy += rng.normal(0, rng.uniform(0, 0.08), noisy.shape)
    inside = np.arange(FRAMES) < (rng.integers(80, FRAMES) if rng.random() < 0.2 else FRAMES)
    labels = nearness, is_first, np.full(len(beat), truth.is_compound[0]), tempi
    rows = noisy, inside[:, None], *(part[start:][:FRAMES] for part in labels)
    return tuple(row.astype(np.float32) for row in rows)


def _share(stage: Stage, inputs: np.ndarray, truth: Truth) -> float:
    """Rare but telling songs come up more often: bare clicks and drums, and fast ones."""
    if np.isnan(truth.beat).mean() > 0.9:
        return 1
    if not truth.pitched.any():
        is_mostly_silent = np.median(inputs[:, GROUPS == 0].sum(axis=1)) < 1
        return 5 if is_mostly_silent else 2
    return stage.fast_share if np.nanmedian(np.diff(truth.beat)) * 6000 > stage.fast_bpm else 1


def _batches(
    stage: Stage, songs: list[tuple[np.ndarray, Truth]], seed: int, first: int
) -> Iterator[Batch]:
    shares = np.array([_share(stage, *song) for song in songs])
    for step in count(first):
        rng = np.random.default_rng([seed, step])
        rows = [
            _excerpt(rng, *songs[i]) for i in rng.choice(len(songs), CLIPS, p=shares / shares.sum())
        ]
        yield tuple(np.stack(part) for part in zip(*rows, strict=True))


def _loss(weights: Weights, state: None, batch: Batch) -> tuple[jax.Array, None]:
    inputs, inside, nearness, is_first, is_compound, tempi = map(jnp.asarray, batch)
    outputs = model.run(weights, inputs, inside)
    beat, first, compound = (outputs[..., index] for index in range(3))
    misses = BEAT_WEIGHT * nearness * jax.nn.softplus(-beat) + (1 - nearness) * jax.nn.softplus(
        beat
    )
    misses += BEAT_WEIGHT * nearness * binary_loss(first, is_first)
    misses += nearness * binary_loss(compound, is_compound)
    misses -= 0.1 * jnp.sum(tempi * jax.nn.log_softmax(outputs[..., 3:]), axis=-1)
    return jnp.mean(misses * inside[..., 0]), state


def recipe(
    tools: Path, corpora: list[Path], seed: int, jobs: int, stage: Stage, draft: Weights
) -> TrainingRecipe:
    """`draft` has the weights from the stage before, if there was one."""
    songs = [song for folder in corpora for song in analysed.songs(tools, folder, "rhythm", jobs)]
    start = weight_file.rounded(draft) or model.initial(np.random.default_rng(seed))
    finished = partial(blend, start, BLEND) if draft else list
    batches = partial(_batches, stage, songs, seed)
    return TrainingRecipe(start, None, _loss, batches, stage.learning_rate, 0.1, finished)
