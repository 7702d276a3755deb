"""The lead network in JAX. crates/separation/src/lead/network.rs is its twin."""

from dataclasses import dataclass
from typing import NamedTuple

import effects as fx
import jax
import jax.numpy as jnp
import layers
import modes
import numpy as np
from layers import CHANNELS, Weights, dense
from modes import BANDS, Mode

PATCHES, VIEWS, SUMMARY, HIDDEN = 48, 8, 4, 128
# The pitches that it scores, after "none".
PITCHES = 36 + np.arange(159) / 3
SCORES = 1 + len(PITCHES)
NOVELTY, PROMINENCE = 1, 2
MOST_GAIN = 2.5
# The layers that start from the textbook's sum over harmonics and its comb.
SALIENCE, COMB = 4, 9


@dataclass(frozen=True)
class Model:
    mode: Mode
    # The bins in a patch. It hears one frame in `every`.
    width: int
    every: int

    @property
    def bins(self) -> int:
        return self.width * PATCHES

    @property
    def band_inputs(self) -> int:
        return (4 + self.mode.lookahead) * BANDS


LIVE, STUDIO = Model(modes.LIVE, 4, 2), Model(modes.STUDIO, 8, 1)

State = tuple[jax.Array, jax.Array, jax.Array]


class Answer(NamedTuple):
    mask: jax.Array
    band_shares: jax.Array
    # The pitches' scores before and after the band network has had its say.
    scores: tuple[jax.Array, jax.Array]


def shapes(model: Model) -> layers.Shapes:
    summary = model.band_inputs + SUMMARY * PATCHES + SCORES
    return [
        *layers.cell_shapes(VIEWS * model.width + 2, 2 * model.width + SUMMARY),
        (2 * model.bins, SCORES),
        *layers.recurrent_shapes(summary, HIDDEN, SCORES + CHANNELS + BANDS),
        (SCORES, model.bins),
        (CHANNELS, PATCHES * CHANNELS),
        *layers.cell_shapes(CHANNELS + 2 * model.width, model.width + 5),
    ]


def comb(hz: np.ndarray, pitch_hz: np.ndarray, least_hz: float) -> np.ndarray:
    """For each pitch a bump at every harmonic, wider for the higher ones."""
    nearest = np.maximum(np.round(hz / pitch_hz[:, None]), 1) * pitch_hz[:, None]
    return np.asarray(np.exp(-0.5 * ((hz - nearest) / np.hypot(least_hz, 0.008 * nearest)) ** 2))


def textbook(model: Model) -> dict[int, np.ndarray]:
    """The matrices that the salience and the comb start from."""
    hz, pitch_hz = model.mode.hz[: model.bins], fx.hz(PITCHES)
    teeth = np.vstack([0 * hz, comb(hz, pitch_hz, 10 if model.mode.lookahead else 16)])
    numbers = hz / np.append(1, pitch_hz)[:, None]
    # One sum hears the first few harmonics, and the other many. Both count what lies between them
    # against a pitch.
    sums = []
    for reach in (3.5, 12):
        weights = np.exp(-numbers / reach) * (numbers > 0.4)
        mean = (teeth * weights).sum(1, keepdims=True) / (weights.sum(1, keepdims=True) + 1e-9)
        row = weights * (teeth - mean)
        sums.append(row / (np.abs(row).sum(1, keepdims=True) + 1e-9))
    salience = np.stack([one.reshape(SCORES, PATCHES, -1) for one in sums], 2).reshape(SCORES, -1)
    return {SALIENCE: 12 * salience.T, COMB: 2 * teeth}


def initial(rng: np.random.Generator, model: Model) -> Weights:
    scales = {0: 1.4, 2: 1.4, 3: 0.5, SALIENCE: 0, 8: 0.2, COMB: 0, 10: 0.3, 13: 1.4, 14: 0.1}
    weights = layers.initial(rng, shapes(model), scales)
    weights[6] = layers.with_memories(weights[6], 5)
    for index in (1, 12):
        biases, matrix = weights[index]
        weights[index] = biases.at[:CHANNELS].set(np.linspace(-2, 3, CHANNELS)), matrix
    outputs = np.array([*model.width * [-2], 1.5, 0, 0.3, -0.4, -4])
    weights[14] = jnp.float32(outputs), weights[14][1]
    return weights


def at_rest(clips: int) -> State:
    cells = jnp.zeros((clips, PATCHES, CHANNELS))
    return cells, jnp.zeros((clips, HIDDEN)), cells


def run(weights: Weights, state: State, bands: jax.Array, views: jax.Array) -> tuple[State, Answer]:
    """`views` is (frame, clip, patch, view, bin)."""
    steps, width = views.shape[:2], views.shape[-1]
    patch = np.arange(PATCHES, dtype=np.float32)
    places = jnp.broadcast_to(np.c_[patch / 24 - 1, 4 / (2 + patch)], (*steps, PATCHES, 2))
    inputs = jnp.concatenate([views.reshape(*steps, PATCHES, -1), places], -1)
    listeners, blends, outputs = layers.cells(weights[:4], state[0], inputs, 0.0)
    evidence, summaries = (part.reshape(*steps, -1) for part in jnp.split(outputs, [2 * width], -1))
    first = dense(weights[SALIENCE], evidence)

    chances = 2 * jnp.sqrt(jax.nn.softmax(first) + 1e-4)
    memory, outputs = layers.recurrent(weights[5:9], state[1], bands, summaries, chances)
    priors, context, band_logits = jnp.split(outputs, [SCORES, SCORES + CHANNELS], -1)
    teeth = dense(weights[COMB], jax.nn.softmax(first + priors)).reshape(*steps, PATCHES, width)
    contexts = dense(weights[10], jax.nn.relu(context)).reshape(*steps, PATCHES, CHANNELS)

    novelty, prominence = views[..., NOVELTY, :], views[..., PROMINENCE, :]
    inputs = jnp.concatenate([blends, teeth, teeth * prominence], -1)
    maskers, _, outputs = layers.cells(weights[11:], state[2], inputs, contexts)
    own, a, b, c, gain, offset = jnp.split(outputs, list(range(width, width + 5)), -1)
    shares = jax.nn.sigmoid(own + a * teeth + b * novelty + c * prominence)
    mask = MOST_GAIN * jax.nn.sigmoid(gain) * shares - jax.nn.sigmoid(offset)
    answer = Answer(mask.reshape(*steps, -1), jax.nn.sigmoid(band_logits), (first, first + priors))
    return (listeners, memory, maskers), answer
