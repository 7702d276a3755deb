"""Teaches the lead network. Live's starts from Studio's, which learns sooner."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import numpy as np
import shards
from effects import RATE, Audio, Rng
from layers import Weights
from songs import FRAMES, HOP, corpus
from trainer import Course
from walks import walk

from lead import model as network
from lead.model import PATCHES, PITCHES, VIEWS, Model, State

# The frames and clips of a batch.
BATCHES = {"live": (56, 16), "studio": (40, 20)}
# The inputs are stored as bytes, in these steps.
STEP = 1 / 24
# An error this far under the mix's energy (27 dB) is as good as none.
ERROR_FLOOR = 0.002
# The textbook layers learn this much more slowly than the rest.
CAUTION = 0.25
# The weights of the loss on compressed magnitudes, and of that on the pitch.
COMPRESSED_WEIGHT, PITCH_WEIGHT = 0.3, 0.1


class Batch(NamedTuple):
    """Arrays of (frame, clip, value). The spectra have every frame, heard or not."""

    inputs: np.ndarray
    mix: np.ndarray
    lead: np.ndarray
    # Above the patches, by band: the mix's energy, its product with the lead, and the lead's.
    highs: np.ndarray
    pitch: np.ndarray
    keeps: np.ndarray


def heard(tools: Path, model: Model, left: Audio, right: Audio) -> tuple[Audio, Audio]:
    """The band inputs, and the views as (frame, patch, view, bin)."""
    rows = model.mode.heard(tools, ["lead"], left, right)
    table = rows.reshape(-1, model.band_inputs + VIEWS * model.bins)
    views = table[:, model.band_inputs :].reshape(-1, VIEWS, PATCHES, model.width)
    return table[:, : model.band_inputs], views.transpose(0, 2, 1, 3)


def _table(tools: Path, model: Model, _: Rng, stems: Audio) -> np.ndarray:
    mid = stems[:3].sum(axis=0)
    bands, views = heard(tools, model, mid + stems[3], mid - stems[3])
    table = np.hstack([bands, views.reshape(len(bands), -1)])
    return np.asarray(np.rint(table / STEP).clip(-127, 127).astype(np.int8))


def _with_textbook(model: Model, weights: Weights) -> Weights:
    fixed = network.textbook(model)
    return [
        (biases, jnp.float32(fixed[index]) + CAUTION * matrix if index in fixed else matrix)
        for index, (biases, matrix) in enumerate(weights)
    ]


def _narrowed(rng: Rng, studio: Weights) -> Weights:
    """Studio's weights for Live, whose bins are twice as wide and which has no look-ahead."""
    live, weights = network.LIVE, list(studio)
    fresh = network.initial(rng, live)

    def paired(values: jax.Array, span: slice) -> jax.Array:
        pairs = values[span].reshape(-1, 2, *values.shape[1:]).sum(axis=1)
        return jnp.concatenate([values[: span.start], pairs, values[span.stop :]])

    weights[0] = studio[0][0], paired(studio[0][1], slice(0, 8 * VIEWS))
    weights[11] = studio[11][0], paired(studio[11][1], slice(layers.CHANNELS, layers.CHANNELS + 16))
    for index, count in ((3, 16), (14, 8)):
        biases, matrix = (paired(one.T, slice(0, count)).T for one in studio[index])
        halves = jnp.where(jnp.arange(len(biases)) < count // 2, 0.5, 1)
        weights[index] = halves * biases, halves * matrix
    ahead = np.arange(live.band_inputs, network.STUDIO.band_inputs)
    weights[5] = studio[5][0], jnp.delete(studio[5][1], ahead, axis=0)
    weights[network.SALIENCE] = studio[network.SALIENCE][0], fresh[network.SALIENCE][1]
    weights[network.COMB] = fresh[network.COMB]
    return weights


def _pitch_loss(scores: jax.Array, pitch: np.ndarray) -> jax.Array:
    """The pitch is zero for none, and NaN where it is not known."""
    near = jnp.exp(-0.5 * ((jnp.nan_to_num(pitch)[..., None] - PITCHES) / 0.25) ** 2)
    truth = jnp.concatenate([(pitch == 0)[..., None], near], -1)
    truth /= jnp.maximum(truth.sum(-1, keepdims=True), 1)
    return -jnp.mean(jnp.sum(truth * jax.nn.log_softmax(scores), -1))


def _loss(model: Model, weights: Weights, state: State, batch: Batch) -> tuple[jax.Array, State]:
    bands, views = jnp.split(jnp.float32(batch.inputs) * STEP, [model.band_inputs], -1)
    views = views.reshape(*bands.shape[:2], PATCHES, VIEWS, model.width)
    weights, state = _with_textbook(model, weights), layers.kept(state, batch.keeps)
    state, answer = network.run(weights, state, bands, views)
    mask, shares = (jnp.repeat(one, model.every, 0) for one in (answer.mask, answer.band_shares))

    power = batch.mix.real**2 + batch.mix.imag**2
    missed = mask * batch.mix - batch.lead
    misses = missed.real**2 + missed.imag**2
    # Live's masks only do their work through the short synthesis window, so it is judged by ear.
    error = misses.sum((0, 2)) if model.mode.lookahead else model.mode.played_energy(missed, 3)
    energy, product, own = batch.highs
    error += 3 * jnp.sum(shares**2 * energy - 2 * shares * product + own, (0, 2))
    total = power.sum((0, 2)) + 3 * energy.sum((0, 2)) + 1
    loss = jnp.log(error / total + ERROR_FLOOR)
    if model.mode.lookahead:
        squeeze = (power + 1e-3 * power.mean((0, 2), keepdims=True) + 1e-3) ** -0.6
        compressed = (squeeze * misses).sum((0, 2)) / ((squeeze * power).sum((0, 2)) + 1)
        loss += COMPRESSED_WEIGHT * jnp.log(compressed + 5 * ERROR_FLOOR)
    pitch = sum(_pitch_loss(scores, batch.pitch) for scores in answer.scores)
    return loss.mean() + PITCH_WEIGHT * pitch, state


def course(model: Model, tools: Path, mixes: Path, seed: int, jobs: int, studio: Weights) -> Course:
    """`studio` is what Live starts from."""
    mode, rng, (frames, rows) = model.mode, np.random.default_rng(seed), BATCHES[model.mode.name]
    clips = corpus.derive(mixes, f"lead-{mode.name}", partial(_table, tools, model), jobs)
    stems, truths = shards.load(mixes, "audio"), corpus.truths(mixes)
    high_bands = mode.bands[:, model.bins :].T
    # The middle of what a mask will be heard on, in samples before the end of its newest frame.
    age = mode.lookahead * mode.hop + mode.window // 2 if mode.lookahead else mode.hop

    def excerpt(clip: int, start: int) -> list[np.ndarray]:
        first, count = start * model.every, frames * model.every
        begin = max(0, first - 16)
        own = stems[clip][:3, begin * mode.hop : (first + count) * mode.hop].astype(np.float32)
        mix, lead = mode.spectra(np.stack([own.sum(0), own[1]]) / 8000, first - begin, count)
        high, sung = mix[:, model.bins :], lead[:, model.bins :]
        pairs = (high, high), (high, sung), (sung, sung)
        highs = np.stack([(a.real * b.real + a.imag * b.imag) @ high_bands for a, b in pairs], 1)
        times_s = ((first + 1 + np.arange(0, count, model.every)) * mode.hop - age) / RATE
        pitch = truths[clip].pitch[np.rint(times_s * RATE / HOP).astype(int).clip(0, FRAMES - 1)]
        pitch = pitch if own[1].any() else np.zeros_like(pitch)
        return [
            clips[clip][start:][:frames],
            mix[:, : model.bins],
            lead[:, : model.bins],
            highs,
            pitch,
        ]

    def batches(first: int) -> Iterator[Batch]:
        for chosen, starts, keeps in walk(
            seed, first, len(clips), len(clips[0]) - 1, (frames, rows)
        ):
            columns = zip(*map(excerpt, chosen, starts), strict=True)
            inputs, mix, lead, highs, pitch = (np.stack(column, 1) for column in columns)
            yield Batch(inputs, mix, lead, np.moveaxis(highs, 2, 0), pitch, keeps)

    weights = network.initial(rng, model) if mode.lookahead else _narrowed(rng, studio)
    loss, finished = partial(_loss, model), partial(_with_textbook, model)
    return Course(weights, network.at_rest(rows), loss, batches, 5e-3, 0.05, finished)
