"""Teaches the keyboard network from generated pieces and songs."""

from collections.abc import Iterator
from pathlib import Path

import jax
import jax.numpy as jnp
import layers
import numpy as np
from layers import Weights
from songs import analysed, corpus
from trainer import TrainingRecipe
from walks import walk

from keyboard import model

# The frames and clips of a batch.
BATCH = 24, 16
FRAME_S, LOWEST = 0.02, 21
# No sampled note lasts longer, so what a longer one does then is not known.
LONGEST_S = 1.8
STRUCK_WEIGHT = 4

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


def _targets(notes: np.ndarray, first: int) -> np.ndarray:
    """Whether each key is struck and sounds, from frame `first` on. -1 is unknown."""
    targets, times_s = (
        np.zeros((BATCH[0], model.KEYS, 2), "f4"),
        FRAME_S * (first + np.arange(BATCH[0])),
    )
    near = notes[(notes[:, 0] < times_s[-1] + 0.1) & (notes[:, :2].sum(axis=1) > times_s[0] - 0.1)]
    for start_s, length_s, pitch, _ in near[np.argsort(near[:, 0])]:
        if 0 <= (key := round(pitch) - LOWEST) < model.KEYS:
            age_s, own = times_s - start_s, targets[:, key]
            own[:, 0] = np.maximum(own[:, 0], (2 - np.abs(age_s) / FRAME_S).clip(0, 1))
            own[(age_s > 0) & (age_s < length_s), 1] = 1
            own[(age_s > LONGEST_S) & (age_s < length_s), 1] = -1
    return targets


def _loss(weights: Weights, state: model.State, batch: Batch) -> tuple[jax.Array, model.State]:
    views, targets, keeps = batch
    state, logits = model.run(
        weights, layers.kept(state, keeps), analysed.MELODY_STEP * jnp.float32(views)
    )
    misses = layers.binary_loss(logits, jnp.asarray(targets)) * (targets >= 0)
    return jnp.mean(jnp.sum(misses * np.array([STRUCK_WEIGHT, 1]), (2, 3))) / 4, state


def recipe(tools: Path, pieces: Path, seed: int, jobs: int) -> TrainingRecipe:
    clips, notes = analysed.inputs_of(tools, pieces, "melody", jobs), corpus.events(pieces, "notes")

    def batches(first: int) -> Iterator[Batch]:
        for chosen, starts, keeps in walk(seed, first, len(clips), len(clips[0]), BATCH):
            places = list(zip(chosen, starts, strict=True))
            views = [clips[clip][start:][: BATCH[0]] for clip, start in places]
            targets = [_targets(notes[clip], start - model.DELAY) for clip, start in places]
            yield np.stack(views, axis=1), np.stack(targets, axis=1), keeps

    weights = model.initial(np.random.default_rng(seed))
    return TrainingRecipe(weights, model.at_rest(BATCH[1]), _loss, batches, 5e-3, 0.03)
