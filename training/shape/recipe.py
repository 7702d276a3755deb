"""Teaches each of Shape's networks from nothing. The fine pass learns after the coarse one."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import effects as fx
import jax
import jax.numpy as jnp
import layers
import numpy as np
from effects import Audio, Rng
from layers import Weights
from modes import overlap_add
from songs.remix import CLIP_LENGTH
from trainer import TrainingRecipe, blend
from walks import renewing

from shape import model as network
from shape.model import BANDS, COARSE, FINE, Features, Model, State
from shape.scenes import Mixer

# So many groups of clips take turns, so that one update is not much like the last.
TURNS = 4
# An error this far under the mix is as good as none: in a whole batch, and in one moment.
WHOLE_FLOOR, MOMENT_FLOOR = 1e-4, 3e-3
MOMENT = 4 * network.LIVE.mode.hop
# A mix this far under the scene's usual level (50 dB) counts for less.
QUIET = 1e-5
# The treble has little energy, so the errors are also judged with a rise of 6 dB an octave.
TREBLE_SHARE = 0.2
# Residual is the quietest part, and the hardest to find.
PART_WEIGHTS = np.array([1, 1, 1.5])


class Plan(NamedTuple):
    """How one network is trained."""

    # The frames and clips of a batch.
    frames: int
    clips: int
    # The updates in each stage.
    stages: list[int]
    # The weights that ship lie this share of the way through the last stage.
    blend: float
    # What is added to the logits of Percussive and Residual in the end. Without it, Live takes more
    # for hits than Studio does, since it cannot hear how a sound goes on.
    lean: tuple[float, float] = (0, 0)


PLANS = {
    "coarse": Plan(32, 20, [32_000, 22_000, 24_000], blend=5 / 6, lean=(0.5, 0.4)),
    "fine": Plan(96, 16, [10_000, 3000], blend=1),
    "live": Plan(96, 16, [40_000, 16_000], blend=0.5, lean=(-0.3, 0)),
}


class Sound(NamedTuple):
    """The first channel. Arrays of (frame, ...), or of (frame, clip, ...) in a batch."""

    # The frame that is due, and the held notes in its lowest bins.
    spectra: np.ndarray
    notes: np.ndarray
    # For each of the three parts, the hop that the frame completes.
    parts: np.ndarray


Batch = tuple[Features, Sound, np.ndarray]
# The Time Filter in seconds, and the Frequency Filter in Hz.
Filters = tuple[float, float]


def network_inputs(
    tools: Path, model: Model, filters: Filters, *signals: Audio
) -> tuple[Features, np.ndarray]:
    """Also the first channel's held notes. The fine pass takes the remainder, then the input."""
    words: list[object] = ["fine" if model is FINE else "shape", *filters, len(signals[0])]
    rows = model.mode.network_inputs(tools, words, *signals)
    table = rows.reshape(signals[0].shape[1] // model.mode.hop, -1)
    sizes = BANDS * model.band_inputs, model.low_bins * model.bin_inputs, model.held_bins
    bands, bins, real, imaginary = np.split(table, np.cumsum(sizes), axis=1)
    features = Features(
        bands.reshape(len(table), -1, BANDS).copy(),
        bins.reshape(len(table), -1, model.low_bins),
        np.tile(fx.audio(np.array(filters)), (len(table), 1)),
    )
    return features, real + 1j * imaginary


def played(model: Model, shares: jax.Array, spectra: jax.Array) -> jax.Array:
    """The samples of each hop that the masked frames complete."""
    window = model.synthesis
    frames = jnp.fft.irfft(shares * spectra)[..., -len(window) :] * window
    return overlap_add(frames, len(window) // model.mode.hop)


def shared_out(opened: jax.Array, spectra: np.ndarray, notes: np.ndarray) -> jax.Array:
    """What the percussive and the residual share apply to."""
    bins = notes.shape[-1]
    lows = spectra[..., :bins] - (1 - opened[..., :bins]) * notes
    return jnp.concatenate([lows, spectra[..., bins:]], axis=-1)


@partial(jax.jit, static_argnums=0)
def split(
    model: Model, weights: Weights, features: Features, spectra: np.ndarray, notes: np.ndarray
) -> jax.Array:
    """Percussive and Residual of a clip, as (part, channel, sample). The `spectra` are (frame,
    channel, bin), and only the first channel has held `notes`."""
    given = Features(*(one[:, None] for one in features))
    _, (*shares, opened) = network.run(model, weights, network.at_rest(model, 1), given)
    rest = shared_out(opened, spectra, notes[:, None] * np.eye(spectra.shape[1], 1))
    hops = jnp.stack([played(model, share, rest)[model.mode.lookahead :] for share in shares])
    return hops.swapaxes(1, 2).reshape(2, spectra.shape[1], -1)


def coarse_parts(tools: Path, coarse: Weights, filters: Filters, mix: Audio) -> Audio:
    """What the coarse pass leaves for the fine one, and its Residual, which goes around that."""
    mode = COARSE.mode
    padded = np.pad(mix, [(0, 0), (0, (mode.lookahead + 4) * mode.hop)])
    features, notes = network_inputs(tools, COARSE, filters, padded)
    parts = split(COARSE, coarse, features, mode.spectra(padded).swapaxes(0, 1), notes)
    return fx.audio(np.asarray(parts)[..., : mix.shape[1]])


def fine_spectra(left: Audio, mix: Audio) -> np.ndarray:
    """What the coarse pass leaves of one channel. No bin may be louder than the input's."""
    own, whole = FINE.mode.spectra(np.stack([left, mix]))
    return np.asarray(own * np.minimum(1, np.abs(whole) / (np.abs(own) + 1e-11)))


def _clip(model: Model, tools: Path, mixer: Mixer, coarse: Weights, rng: Rng) -> list[np.ndarray]:
    scene, mode = mixer.scene(rng), model.mode
    filters = scene.time_s, fx.log_uniform(rng, 20, 4000) if rng.random() < 0.2 else 350
    if model is FINE:
        left, residual = coarse_parts(tools, coarse, filters, scene.mix)
        # What is left of Residual stays in Harmonic or Percussive. The parts still sum to the mix.
        scene.parts += np.outer([1, 0, -1], residual[0])
        features, notes = network_inputs(tools, model, filters, left, scene.mix)
        spectra = fine_spectra(left[0], scene.mix[0])
    else:
        features, notes = network_inputs(tools, model, filters, scene.mix)
        spectra = mode.spectra(scene.mix[0])
    delay = len(model.synthesis) + (mode.lookahead - 1) * mode.hop
    parts = np.pad(scene.parts, [(0, 0), (delay, 0)])[:, :CLIP_LENGTH].reshape(3, -1, mode.hop)
    compact = features._replace(bins=features.bins.astype(jnp.bfloat16))
    return [*compact, *Sound(spectra, notes, parts.swapaxes(0, 1))]


def _judged(errors: jax.Array, mix: jax.Array) -> jax.Array:
    """For each part, from samples as (part, moment, clip, sample). The error over the whole batch
    counts most. Each moment's, against the mix there, makes attacks and tails count too."""
    wrong, whole = jnp.mean(errors**2, axis=-1), jnp.mean(mix**2, axis=-1) + QUIET
    overall = jnp.sqrt(wrong.mean(axis=1) / whole.mean(axis=0) + WHOLE_FLOOR).mean(axis=1)
    return 7 * overall + 3 * jnp.sqrt(wrong / whole + MOMENT_FLOOR).mean(axis=(1, 2))


def _loss(model: Model, weights: Weights, state: State, batch: Batch) -> tuple[jax.Array, State]:
    given, sound, keeps = batch
    state, (*shares, opened) = network.run(model, weights, layers.kept(state, keeps), given)
    spectra = shared_out(opened, sound.spectra, sound.notes)
    found = [played(model, share, spectra) for share in shares]
    hops = MOMENT // model.mode.hop
    count = len(found[0]) // hops * hops

    def moments(samples: jax.Array | np.ndarray) -> jax.Array:
        rows = jnp.reshape(samples[-count:], (count // hops, hops, len(keeps), -1))
        return rows.swapaxes(1, 2).reshape(count // hops, len(keeps), MOMENT)

    percussive, residual = (
        moments(found[n] - sound.parts[-len(found[n]) :, :, n + 1]) for n in (0, 1)
    )
    errors = jnp.stack([percussive + residual, percussive, residual])
    mix = moments(sound.parts.sum(axis=2))
    treble = _judged(*(4 * jnp.diff(one) for one in (errors, mix)))
    losses = (1 - TREBLE_SHARE) * _judged(errors, mix) + TREBLE_SHARE * treble
    return jnp.average(losses, weights=PART_WEIGHTS), state


def recipe(
    model: Model, tools: Path, stems: Path, seed: int, coarse: Weights, stage: int, start: Weights
) -> TrainingRecipe:
    """Only the fine pass needs the `coarse` one's weights. Each later stage has weights to `start`
    from, and goes on with new scenes at half the last one's pace."""
    plan, clip = PLANS[model.name], partial(_clip, model, tools, Mixer(stems), coarse)
    frames, rows = plan.frames, plan.clips

    def turns(first: int) -> Iterator[Batch]:
        length, count, shape = (
            CLIP_LENGTH // model.mode.hop,
            len(Features._fields),
            (frames, TURNS * rows),
        )
        for parts, keeps in renewing(clip, seed + stage, first, length, shape, draws=3, pool=100):
            for own in (slice(turn * rows, (turn + 1) * rows) for turn in range(TURNS)):
                arrays = [part[:, own] for part in parts]
                yield Features(*arrays[:count]), Sound(*arrays[count:]), keeps[own]

    def batches(first: int) -> Iterator[Batch]:
        return islice(turns(first // TURNS), first % TURNS, None)

    def loss(weights: Weights, states: list[State], batch: Batch) -> tuple[jax.Array, list[State]]:
        value, state = _loss(model, weights, states[0], batch)
        return value, [*states[1:], state]

    def finished(trained: Weights) -> Weights:
        if stage + 1 < len(plan.stages):
            return trained
        return network.leaning(plan.lean, blend(start, plan.blend, trained))

    weights = start or network.initial(model, np.random.default_rng(seed))
    states = TURNS * [network.at_rest(model, rows)]
    return TrainingRecipe(weights, states, loss, batches, 5e-3 / 2**stage, 0.02, finished)
