"""Teaches the Drum Focus networks, starting from those of the first release."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path

import effects as fx
import jax
import jax.numpy as jnp
import layers
import numpy as np
import weight_file
from effects import Audio, Rng
from layers import Weights
from modes import BANDS
from songs import corpus
from trainer import Course
from walks import walk

from drum_focus import model as network
from drum_focus.model import Model, State

ORIGINALS = Path(__file__).parents[2] / "crates/separation/weights/v1"
# The frames and clips of a batch.
BATCHES = {"live": (96, 20), "studio": (44, 20)}
# An error this far under the mix's energy (20 dB) is as good as none.
ERROR_FLOOR = 0.01
# The low bins are resynthesised at this fraction of the sample rate.
DECIMATION = 12

Batch = tuple[np.ndarray, np.ndarray]


def heard(
    tools: Path, model: Model, lengths: tuple[float, float], bins: np.ndarray, mix: Audio
) -> list[np.ndarray]:
    """The band network's inputs, the running level, u and v."""
    rows = model.mode.heard(tools, ["drums", *lengths, *bins], mix)
    table = rows.reshape(len(mix) // model.mode.hop, -1)
    return np.split(table, list(accumulate([model.inputs, 1, len(bins)])), axis=1)


def _filter_lengths(rng: Rng) -> tuple[float, float]:
    """Mostly the defaults, and sometimes anywhere in the controls' ranges."""
    if rng.random() < 0.8:
        return fx.pick(rng, [(0.3, 350), (fx.log_uniform(rng, 0.2, 0.4), rng.uniform(280, 560))])
    return fx.log_uniform(rng, 0.02, 2), fx.log_uniform(rng, 20, 4000)


def _table(tools: Path, model: Model, rng: Rng, stems: Audio) -> np.ndarray:
    """One row a frame, at a level that suits 16-bit floats."""
    mix, low = stems[:3].sum(axis=0), model.low
    inputs, level, u, v = heard(tools, model, _filter_lengths(rng), model.bins, mix)
    whole, drums = model.mode.spectra(np.stack([mix, stems[2]]))[..., model.bins]
    power = np.abs(whole) ** 2
    target, unit = (drums * whole.conj()).real / (power + 1e-30), np.sqrt(power.mean() + 1e-30)
    lows = [part[:, :low] / unit for part in (whole.real, whole.imag, drums.real, drums.imag)]
    highs = [np.sqrt(power[:, low:]) / unit, target[:, low:].clip(-0.5, 1.5)]
    return np.hstack([inputs, np.sqrt(level) / unit, u, v, *lows, *highs]).astype(np.float16)


def _loss(model: Model, weights: Weights, state: State, batch: Batch) -> tuple[jax.Array, State]:
    """The low bins are judged as a waveform, and the rest against the phase-sensitive mask."""
    table, mode, bins = jnp.float32(batch[0]), model.mode, len(model.bins)
    columns = list(accumulate([model.inputs, 1, bins, bins, *4 * [model.low], bins - model.low]))
    now = slice(model.past, len(table) - mode.lookahead)
    inputs, level, u, v, _, _, *drums, magnitude, target = jnp.split(table[now], columns, -1)
    spectra = jax.lax.complex(*jnp.split(table, columns, -1)[4:6])
    given = network.Features(inputs, level, u, v, spectra)
    state, mask, low = network.run(model, weights, layers.kept(state, batch[1]), given, model.bins)

    # A sampled bin stands for its neighbours too. The tilt keeps quiet cymbals from being ignored.
    importance = np.gradient(model.bins) * np.sqrt(1 + mode.hz[model.bins] / 3000)
    # Live plays only the newest quarter of its window, which the next frame's target describes
    # better than this frame's.
    lead = 0 if mode.lookahead else 1
    energy = jnp.float32(importance[model.low :]) * magnitude[lead:] ** 2
    misses = mask[: len(mask) - lead, :, model.low :] - target[lead:]
    error = jnp.sum(energy * misses**2, axis=(0, 2))
    error += mode.played_energy(low - jax.lax.complex(*drums), DECIMATION)
    total = jnp.sum(energy, axis=(0, 2)) + mode.played_energy(spectra[now], DECIMATION) + 1
    return jnp.mean(jnp.log(error / total + ERROR_FLOOR)), state


def course(model: Model, tools: Path, corpora: list[Path], seed: int, jobs: int) -> Course:
    name = model.mode.name
    rows_of = partial(_table, tools, model)
    clips = [
        clip for folder in corpora for clip in corpus.derive(folder, f"drums-{name}", rows_of, jobs)
    ]
    (frames, rows), margin = BATCHES[name], model.past + model.mode.lookahead
    waves = np.cos(np.arange(6)[:, None] * np.linspace(0, np.pi, BANDS))

    def batches(first: int) -> Iterator[Batch]:
        steps = walk(seed, first, len(clips), len(clips[0]) - margin, (frames, rows))
        for step, (chosen, starts, keeps) in enumerate(steps, first):
            rests = [clips[clip][start:] for clip, start in zip(chosen, starts, strict=True)]
            table = np.stack([rest[: frames + margin] for rest in rests], axis=1)
            # An EQ of about 2 dB on the bands' log energies, new for each pass through a clip.
            for row, origin in enumerate(step + len(clips[0]) - starts // frames):
                table[:, row, :BANDS] += (
                    np.random.default_rng([row, origin]).normal(0, 0.08, 6) @ waves
                )
            yield table, keeps

    weights = weight_file.load(ORIGINALS / f"drums-{name}.bf16")
    weights = network.widened(np.random.default_rng(seed), model, weights)
    return Course(weights, network.at_rest(model, rows), partial(_loss, model), batches, 3e-3, 0.05)
