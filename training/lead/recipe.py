"""Teaches the lead network, starting from the weights that ship."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import numpy as np
import weight_file
from effects import RATE, Audio, Rng
from layers import Weights
from scipy import ndimage
from songs import HOP, takes
from songs.remix import CLIP_FRAMES, CLIP_LENGTH, Remix, Remixer, Shares
from songs.takes import Brief
from trainer import TrainingRecipe
from walks import renewing

from lead import model as network
from lead.centre import off_centre
from lead.model import PATCHES, PITCHES, VIEWS, Model, State

# The frames and clips of a batch.
BATCHES = {"live": (48, 12), "studio": (32, 16)}
# For a clip with a lead, and one without: the share of the mix's energy under which an error is as
# good as none, and the clip's weight. More weight on the second shuts out real singers too.
JUDGING = (0.05, 1.0), (0.001, 0.5)
# The weights of the loss on compressed magnitudes, of that on the top, and of that on the pitch.
COMPRESSED_WEIGHT, TOP_WEIGHT, PITCH_WEIGHT = 0.1, 0.15, 0.04
# The weights of the gate's cross-entropy where no lead sounds, and where one does. The error's
# energy alone teaches the gate too slowly: its log is nearly flat where a whole note leaks.
SHUT_WEIGHT, OPEN_WEIGHT = 2.0, 0.35
# The sum over harmonics and the comb learn this much more slowly than the rest.
CAUTION = 0.25
# The log odds by which a record's voice is taken to be more often in the centre than a lesson's.
CENTRE_PRIOR = 1.0


class Stage(NamedTuple):
    steps: int
    learning_rate: float
    # How often a clip is used. The gate starts to learn a clip by heart within a few uses.
    draws: int
    shares: Shares
    corpora: tuple[Brief, Brief]
    # The samples that are used, from the start of each clip.
    length: int = CLIP_LENGTH
    # How many times as much a shut gate costs on a lead in the first half second of a clip.
    first_word: float = 1
    # Whether it starts from the stage before's weights as they would be shipped, and so rounded.
    starts_rounded: bool = False


_EVERY_KIND = Shares(lone_line=0.07, wavering=0.35, three_point=0.16)
_SHARED_STAGES = (
    Stage(15_000, 2e-3, 5, Shares(wavering=0.35), takes.FIRST_PAIR),
    Stage(3200, 6e-4, 2, _EVERY_KIND, takes.FIRST_PAIR),
    Stage(7000, 1e-3, 1, _EVERY_KIND, takes.LIVELY_PAIR, starts_rounded=True),
)
# Live has no look-ahead, so it needs more practice at the first word after playback starts.
_STARTS = Stage(1600, 3e-4, 2, _EVERY_KIND, takes.LIVELY_PAIR, 3 * CLIP_LENGTH // 8, first_word=4)
STAGES = {"live": (*_SHARED_STAGES, _STARTS), "studio": _SHARED_STAGES}


class Frames(NamedTuple):
    """Arrays of (frame, value), or of (frame, clip, value) in a batch."""

    bands: np.ndarray
    views: np.ndarray
    # By column, with the mix's centre as C, the rest of it as O, and the lead as L: the products
    # CC, OO, CO, CL, OL and LL.
    sums: np.ndarray
    # In Live, for each frame of a step, the fine bins of: the centre; the mid and the side that are
    # off centre; and the lead's mid and side.
    spectra: np.ndarray
    pitch: np.ndarray
    # Whether the gate should be shut, and whether open. For a faint lead it may be either.
    gate: np.ndarray
    # Whether Voice Only is on, and the clip's `JUDGING`.
    settings: np.ndarray


Batch = tuple[Frames, np.ndarray]


def network_inputs(tools: Path, model: Model, left: Audio, right: Audio) -> tuple[Audio, Audio]:
    """The band inputs, and the views as (frame, patch, view, column)."""
    rows = model.mode.network_inputs(tools, ["lead"], left, right)
    table = rows.reshape(-1, VIEWS * model.columns + model.band_inputs)
    views, bands = np.split(table, [VIEWS * model.columns], axis=1)
    return bands, views.reshape(-1, VIEWS, PATCHES, model.width).transpose(0, 2, 1, 3)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of each bin, over mid and side. A sound with one row has no side."""
    pairs = zip(first, second, strict=False)
    return np.asarray(sum(a.real * b.real + a.imag * b.imag for a, b in pairs))


def _gate(model: Model, sums: np.ndarray) -> np.ndarray:
    """Shut with no lead above -35 dB within 0.2 s, and open with one above -15 dB."""
    cc, oo, co, _, _, ll = sums.sum(axis=-1).T
    share = ll / (cc + oo + 2 * co + 1e-9)
    span = round(0.4 * RATE / (model.every * model.mode.hop))
    is_shut, is_open = ndimage.maximum_filter1d(share, span) < 3e-4, share > 0.03
    return np.stack([is_shut, is_open], 1).astype(np.float32)


def _frames(tools: Path, model: Model, remix: Remix) -> Frames:
    mode, (bands, views) = model.mode, network_inputs(tools, model, *remix.stereo)
    steps = len(bands), model.every
    mix, lead = np.split(mode.spectra(np.concatenate([remix.mix, remix.lead])), 2)
    leaked = off_centre(mode, *mix[..., : model.fine_bins])
    centre, off = mix[:1], np.stack([np.zeros_like(mix[0]), mix[1]])
    off[0, :, : model.fine_bins] = leaked
    centre -= off[0]
    pairs = (centre, centre), (off, off), (centre, off), (centre, lead), (off, lead), (lead, lead)
    sums = np.stack([model.pooled(_product(*pair)) for pair in pairs], 1)
    # Live plays only the newest quarter of its window, which the next frame describes better.
    sums = sums if mode.lookahead else np.concatenate([sums[1:], sums[-1:]])
    kept = slice(0 if mode.lookahead else model.fine_bins)
    fine = np.stack([one[:, kept] for one in (*centre, *off, *lead)], 1)
    # The middle of what a mask will be heard on, in samples before the end of its newest frame.
    age = mode.lookahead * mode.hop + mode.window // 2 if mode.lookahead else mode.hop
    times = ((1 + model.every * np.arange(len(bands))) * mode.hop - age) / HOP
    settings = remix.voice_only, *JUDGING[not remix.lead.any()]
    sums = sums.reshape(*steps, *sums.shape[1:]).sum(axis=1)
    return Frames(
        bands,
        views,
        sums,
        fine.reshape(*steps, *fine.shape[1:]),
        remix.pitch[np.rint(times).astype(int).clip(0, CLIP_FRAMES - 1)],
        _gate(model, sums),
        np.tile(np.array(settings, dtype=np.float32), (len(bands), 1)),
    )


def _pitch_loss(scores: jax.Array, pitch: np.ndarray) -> jax.Array:
    """The pitch is zero for none, and NaN where it is not known."""
    near = jnp.exp(-0.5 * ((jnp.nan_to_num(pitch)[..., None] - PITCHES) / 0.25) ** 2)
    truth = jnp.concatenate([(pitch == 0)[..., None], near], -1)
    truth /= jnp.maximum(truth.sum(-1, keepdims=True), 1)
    return -jnp.mean(jnp.sum(truth * jax.nn.log_softmax(scores), -1))


def _played_error(model: Model, answer: network.Answer, spectra: np.ndarray) -> jax.Array:
    """Live's masks work only through the short synthesis window, so the waveform is judged."""
    g, h = (gains[:, :, None, : model.fine_bins] for gains in answer[:2])
    centre, off_mid, off_side, mid, side = jnp.moveaxis(spectra, 3, 0)
    missed = g * centre + h * off_mid - mid, h * off_side - side
    signals = (one.swapaxes(1, 2).reshape(-1, g.shape[1], model.fine_bins) for one in missed)
    return jnp.stack([model.mode.played_energy(one, 3) for one in signals]).sum(axis=0)


def _cautious(start: Weights, weights: Weights) -> Weights:
    return [
        (biases, old + CAUTION * (matrix - old) if index in network.CAUTIOUS else matrix)
        for index, ((_, old), (biases, matrix)) in enumerate(zip(start, weights, strict=True))
    ]


def _loss(
    model: Model, start: Weights, weights: Weights, state: State, batch: Batch
) -> tuple[jax.Array, State]:
    frames, keeps = batch
    voice_only, floor, weight = frames.settings[0].T
    given = jnp.asarray(frames.bands), jnp.asarray(frames.views), voice_only
    state, answer = network.run(model, _cautious(start, weights), layers.kept(state, keeps), *given)
    g, h, fine = answer.centre, answer.off_centre, model.fine_bins
    cc, oo, co, cl, ol, ll = jnp.moveaxis(frames.sums, 2, 0)
    misses = (g**2 * cc + h**2 * oo + 2 * (g * h * co - g * cl - h * ol) + ll).clip(0)
    power = (cc + oo + 2 * co).clip(0)

    def log_share(error: jax.Array, total: jax.Array) -> jax.Array:
        return jnp.log(error / (total + 1) + floor)

    top_error, total = misses[..., fine:].sum((0, 2)), power.sum((0, 2))
    top_total = power[..., fine:].sum((0, 2)) + 1e-3 * total
    loss = TOP_WEIGHT * log_share(top_error, top_total)
    if model.mode.lookahead:
        loss += log_share(misses.sum((0, 2)), total)
        squeeze = (power + 1e-3 * power.mean((0, 2), keepdims=True) + 1e-3) ** -0.6
        compressed = ((squeeze * one).sum((0, 2)) for one in (misses, power))
        loss += COMPRESSED_WEIGHT * log_share(*compressed)
    else:
        loss += log_share(_played_error(model, answer, frames.spectra) + top_error, total)
    pitch = sum(_pitch_loss(scores, frames.pitch) for scores in answer.scores)
    shut, opened = (layers.binary_loss(answer.openings, jnp.float32(one)) for one in (0, 1))
    gate = SHUT_WEIGHT * frames.gate[..., :1] * shut + OPEN_WEIGHT * frames.gate[..., 1:] * opened
    return jnp.mean(weight * loss) + PITCH_WEIGHT * pitch + gate.mean(), state


def _for_records(weights: Weights, prior: float = CENTRE_PRIOR) -> Weights:
    """The lessons have far more voices off centre than records do. Logit adjustment (Menon and
    others, 2021) corrects for that in the gate's last output, which says where the lead stands."""
    *others, (biases, matrix) = weights
    return [*others, (jnp.asarray(biases).at[PATCHES].add(prior), matrix)]


def recipe(
    model: Model, tools: Path, remixer: Remixer, seed: int, stage: int, start: Weights
) -> TrainingRecipe:
    """`start` has the weights from the stage before, if there was one."""
    mode, shape, stages = model.mode, BATCHES[model.mode.name], STAGES[model.mode.name]
    _, rate, draws, shares, _, used, first_word, starts_rounded = stages[stage]

    def clip(rng: Rng) -> Frames:
        remix = remixer.clip(rng, shares)
        mix, lead = remix.mix[:, :used], remix.lead[:, :used]
        frames = _frames(tools, model, replace(remix, mix=mix, lead=lead))
        frames.gate[: round(0.5 * RATE / (model.every * mode.hop)), 1] *= first_word
        return frames

    def batches(first: int) -> Iterator[Batch]:
        length = used // (model.every * mode.hop)
        for parts, keeps in renewing(clip, seed + stage, first, length, shape, draws):
            yield Frames(*parts), keeps

    start = start or _for_records(weight_file.shipped(f"lead-{mode.name}"), -CENTRE_PRIOR)
    if starts_rounded:
        start = _for_records(weight_file.rounded(_for_records(start)), -CENTRE_PRIOR)

    def finished(weights: Weights) -> Weights:
        learned = _cautious(start, weights)
        return _for_records(learned) if stage == len(stages) - 1 else learned

    loss = partial(_loss, model, start)
    return TrainingRecipe(start, network.at_rest(shape[1]), loss, batches, rate, 0.03, finished)
