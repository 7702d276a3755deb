"""Teaches the network that corrects the factorisation's masks, from the weights that ship."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import layers
import numpy as np
import weight_file
from effects import Audio, Rng
from layers import Weights
from modes import BANDS, Mode
from songs import corpus
from trainer import TrainingRecipe
from walks import walk

from kit import model

# The frames and clips of a batch.
BATCHES = {"live": (160, 16), "studio": (96, 20)}
# An error this far under the mix's energy (30 dB) is as good as none.
ERROR_FLOOR = 0.001

Batch = tuple[np.ndarray, np.ndarray]


def network_inputs(tools: Path, mode: Mode, kit: Audio) -> Audio:
    return mode.network_inputs(tools, ["kit"], kit).reshape(-1, model.inputs(mode))


def _table(tools: Path, mode: Mode, _: Rng, stems: Audio) -> np.ndarray:
    """The inputs, then by band the mix's magnitude, each drum's best share, and what it misses."""
    spectra, bands = mode.spectra(stems), mode.bands.T
    mix = spectra.sum(axis=0)
    energy = np.abs(mix) ** 2 @ bands + 1e-20
    shares = (spectra * mix.conj()).real @ bands / energy
    missed = (np.abs(spectra) ** 2 @ bands - shares**2 * energy).sum(axis=2).clip(0).T
    levels = [np.sqrt(one / energy.mean()) for one in (energy, missed)]
    inputs = network_inputs(tools, mode, stems.sum(axis=0))
    return np.hstack([inputs, levels[0], *shares.clip(-1, 2), levels[1]]).astype(np.float16)


def _loss(
    mode: Mode, weights: Weights, state: jax.Array, batch: Batch
) -> tuple[jax.Array, jax.Array]:
    """The mean of the three drums' SDRs, but for its sign and a constant."""
    splits = model.inputs(mode) + BANDS * np.array([0, 1, 4])
    inputs, magnitude, best, missed = jnp.split(jnp.float32(batch[0]), splits, -1)
    state, masks = model.masks(weights, layers.kept(state, batch[1]), inputs)
    # Live plays only the newest quarter of its window, which the next frame describes better.
    lead = 0 if mode.lookahead else 1
    misses = masks[: len(masks) - lead] - best[lead:].reshape(-1, *masks.shape[1:])
    error = jnp.sum((magnitude[lead:, :, None] * misses) ** 2, (0, 3)) + jnp.sum(missed**2, 0)
    total = jnp.sum(magnitude**2, (0, 2))[:, None] + 1
    return jnp.mean(jnp.log(error / total + ERROR_FLOOR)), state


def walking(
    clips: list[np.ndarray], seed: int, shape: tuple[int, int], first: int
) -> Iterator[Batch]:
    for chosen, starts, keeps in walk(seed, first, len(clips), len(clips[0]), shape):
        rests = (clips[clip][start:] for clip, start in zip(chosen, starts, strict=True))
        yield np.stack([rest[: shape[0]] for rest in rests], axis=1), keeps


def recipe(mode: Mode, tools: Path, kits: Path, seed: int, jobs: int) -> TrainingRecipe:
    clips = corpus.derive(kits, f"kit-{mode.name}", partial(_table, tools, mode), jobs)
    shape, weights = BATCHES[mode.name], weight_file.shipped(f"kit-{mode.name}")
    state, batches = jnp.zeros((shape[1], model.HIDDEN)), partial(walking, clips, seed, shape)
    return TrainingRecipe(weights, state, partial(_loss, mode), batches, 3e-3, 0.1)
