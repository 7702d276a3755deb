"""Teaches the Drum Focus networks, starting from the weights that ship."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import effects as fx
import jax
import jax.numpy as jnp
import layers
import numpy as np
import weight_file
from effects import Audio, Rng
from layers import Weights
from songs.remix import CLIP_LENGTH, Remix, Remixer, Shares
from trainer import TrainingRecipe, blend
from walks import renewing

from drum_focus import model as network
from drum_focus.model import CELL_INPUTS, Features, Model, State

# The frames and clips of a batch.
BATCHES = {"live": (96, 14), "studio": (32, 24)}
# An error this far under the mix's energy (20 dB) is as good as none.
ERROR_FLOOR = 0.01
# The low bins are resynthesised at this fraction of the sample rate.
DECIMATION = 12
# The result lies this far from the starting weights to the trained ones.
BLEND = 0.7


class Truth(NamedTuple):
    """Arrays of (frame, value), or of (frame, clip, value) in a batch."""

    # The low bins of each channel. Those of the mix have the frames that the filter needs too.
    mix: np.ndarray
    drums: np.ndarray
    # For each higher bin, its energy and its phase-sensitive mask.
    energy: np.ndarray
    target: np.ndarray


Batch = tuple[Features, Truth, np.ndarray]


def network_inputs(
    tools: Path, model: Model, lengths: tuple[float, float], bins: np.ndarray, stereo: Audio
) -> Features:
    rows = model.mode.network_inputs(tools, ["drums", *lengths, *bins], *stereo)
    table = rows.reshape(stereo.shape[1] // model.mode.hop, -1)
    bands, u, v, cells = np.split(table, model.inputs + len(bins) * np.arange(3), axis=1)
    return Features(bands, u, v, cells.reshape(len(table), -1, CELL_INPUTS))


def _filter_lengths(rng: Rng) -> tuple[float, float]:
    """Mostly the defaults, and sometimes anywhere in the controls' ranges."""
    if rng.random() < 0.85:
        return fx.pick(rng, [(0.3, 350), (fx.log_uniform(rng, 0.2, 0.4), rng.uniform(280, 560))])
    return fx.log_uniform(rng, 0.02, 2), fx.log_uniform(rng, 20, 4000)


def _truth(model: Model, remix: Remix) -> Truth:
    mode, low, frames = model.mode, model.low, CLIP_LENGTH // model.mode.hop
    around = mode.spectra(remix.mix, -model.past, model.past + frames + mode.lookahead)
    around, drums = (one[..., model.bins] for one in (around, mode.spectra(remix.drums)))
    mix = around[:, model.past :][:, :frames]
    power = np.sum(np.abs(mix[..., low:]) ** 2, axis=0)
    target = np.sum((drums * mix.conj()).real[..., low:], axis=0) / (power + 1e-20)
    # A sampled bin stands for its neighbours too. The tilt keeps quiet cymbals from being ignored.
    importance = np.gradient(model.bins) * np.sqrt(1 + mode.hz[model.bins] / 3000)
    highs = [fx.audio(importance[low:] * power), target.clip(-0.5, 1.5)]
    if not mode.lookahead:
        # Live plays only the newest quarter of its window, which the next frame describes better.
        highs = [np.vstack([one[1:], one[-1:]]) for one in highs]
    return Truth(*(one[..., :low].swapaxes(0, 1) for one in (around, drums)), *highs)


def _loss(model: Model, weights: Weights, state: State, batch: Batch) -> tuple[jax.Array, State]:
    """The low bins are judged as a waveform, and the rest against the phase-sensitive mask."""
    given, truth, keeps = batch
    state, mask, taps = network.run(model, weights, layers.kept(state, keeps), given, model.bins)
    mix = jnp.asarray(truth.mix)

    def played(spectra: jax.Array) -> jax.Array:
        rows = spectra.reshape(len(spectra), -1, model.low)
        return model.mode.played_energy(rows, DECIMATION).reshape(len(keeps), -1).sum(axis=1)

    error = jnp.sum(truth.energy * (mask[..., model.low :] - truth.target) ** 2, axis=(0, 2))
    error += played(network.low_end(model, mask, taps, mix) - truth.drums)
    total = truth.energy.sum(axis=(0, 2)) + played(mix[model.past :][: len(mask)]) + 1
    return jnp.mean(jnp.log(error / total + ERROR_FLOOR)), state


def recipe(model: Model, tools: Path, remixer: Remixer, seed: int) -> TrainingRecipe:
    mode, (frames, rows) = model.mode, BATCHES[model.mode.name]

    def clip(rng: Rng) -> tuple[np.ndarray, ...]:
        # A track in a DAW is often one part alone. A steady phase is the best sign of a bass note,
        # so few backings may waver.
        remix = remixer.clip(rng, Shares(solo=0.1, wavering=0.05))
        given = network_inputs(tools, model, _filter_lengths(rng), model.bins, remix.stereo)
        return *given, *_truth(model, remix)

    def batches(first: int) -> Iterator[Batch]:
        length = CLIP_LENGTH // mode.hop
        for parts, keeps in renewing(clip, seed, first, length, (frames, rows), draws=3):
            split = len(Features._fields)
            yield Features(*parts[:split]), Truth(*parts[split:]), keeps

    start, state = weight_file.shipped(f"drums-{mode.name}"), network.at_rest(model, rows)
    blended = partial(blend, start, BLEND)
    return TrainingRecipe(start, state, partial(_loss, model), batches, 1.5e-3, 0.05, blended)
