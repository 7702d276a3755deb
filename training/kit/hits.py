"""Teaches the network that finds hits, on kits alone and on the kits in mixes."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import layers
import numpy as np
import shards
from effects import RATE, Audio, Rng
from layers import Weights
from modes import LIVE
from songs import corpus
from trainer import Course
from walks import walk

from kit import model

SHAPES = model.shapes(LIVE, 12)
INPUTS, BATCH = model.inputs(LIVE), (160, 16)
# For the prompt answer and the patient one: the frames after an attack in which it is given.
WINDOWS = (0.6, 3.6), (9, 12)
LEVEL_STEP_DB = 10
# The shards of mixes that are used.
MIXES = 10

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


def _table(tools: Path, _: Rng, stems: Audio) -> np.ndarray:
    """The inputs, then the newest hop's level of each drum, against the running level."""
    rows = LIVE.heard(tools, ["hits"], stems[:3].sum(axis=0)).reshape(-1, INPUTS + 1)
    hops = stems[:3, : len(rows) * LIVE.hop].reshape(3, len(rows), -1)
    # A full-scale sine has a mean square of a half, and a running level of an eighth.
    powers = np.mean(hops**2, axis=2).T / (4 * rows[:, INPUTS:])
    return np.hstack([rows[:, :INPUTS], np.sqrt(powers).clip(0, 100)]).astype(np.float16)


def _targets(table: np.ndarray, hits: np.ndarray, is_apart: bool) -> np.ndarray:
    """For each answer: whether each drum was struck, and its level or NaN."""
    targets = np.zeros((len(table), 2, 2, 3), dtype=np.float16)
    targets[:, :, 1] = np.nan
    amplitudes = np.array(table[:, INPUTS:], dtype=np.float32)
    for time_s, drum, _ in hits[hits[:, 0] < (len(table) - 8) * LIVE.hop / RATE]:
        frame = max(time_s, 0) * RATE / LIVE.hop - 1
        level = np.mean(amplitudes[int(frame) + 1 :][:6, int(drum)] ** 2)
        for answer, (first, last) in enumerate(WINDOWS):
            span = slice(int(np.ceil(frame + first)), int(np.ceil(frame + last)))
            targets[span, answer, 0, int(drum)] = 1
            if is_apart:
                targets[span, answer, 1, int(drum)] = 10 * np.log10(level + 1e-5) / LEVEL_STEP_DB
    return targets


def _loss(weights: Weights, state: jax.Array, batch: Batch) -> tuple[jax.Array, jax.Array]:
    state, outputs = layers.recurrent(weights, layers.kept(state, batch[2]), jnp.float32(batch[0]))
    logits, levels = jnp.moveaxis(outputs.reshape(batch[1].shape), 3, 0)
    struck, true_levels = jnp.moveaxis(jnp.float32(batch[1]), 3, 0)
    misses = jnp.where(jnp.isnan(true_levels), 0, levels - jnp.nan_to_num(true_levels))
    return 10 * jnp.mean(layers.binary_loss(logits, struck) + 0.5 * misses**2), state


def course(tools: Path, kits: Path, mixes: Path, seed: int, jobs: int) -> Course:
    clips = []
    for folder, most in ((kits, None), (mixes, MIXES)):
        tables = corpus.derive(folder, "hit-inputs", partial(_table, tools), jobs, most)
        known = zip(
            tables, corpus.events(folder, "hits"), shards.load(folder, "audio"), strict=False
        )
        # A produced loop's hits are not known.
        clips += [
            (table, _targets(table, hits, folder == kits))
            for table, hits, stems in known
            if len(hits) or not stems[2, ::50].any()
        ]

    def batches(first: int) -> Iterator[Batch]:
        for chosen, starts, keeps in walk(seed, first, len(clips), len(clips[0][0]), BATCH):
            places = list(zip(chosen, starts, strict=True))
            inputs, targets = (
                np.stack([clips[clip][part][start:][: BATCH[0]] for clip, start in places], axis=1)
                for part in (0, 1)
            )
            yield inputs[..., :INPUTS], targets, keeps

    weights = model.initial(np.random.default_rng(seed), SHAPES)
    return Course(weights, jnp.zeros((BATCH[1], model.HIDDEN)), _loss, batches, 4e-3, 0.1)
