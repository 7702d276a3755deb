"""The Drum Focus networks in JAX. crates/separation/src/drums is their twin."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import modes
import numpy as np
from layers import CHANNELS, Weights
from modes import BANDS, Mode

# A bin this far under the running level (60 dB) counts as empty.
EMPTY_BIN = 1e-6
# These bring the low-end network's outputs to about unit size.
NUDGE_SCALE, TAP_SCALE = 3, 0.3


State = tuple[jax.Array, jax.Array]


@dataclass(frozen=True)
class Model:
    mode: Mode
    # The width of the band network.
    hidden: int
    # The bins, from 0 Hz up, that are filtered, and that the loss judges as a waveform.
    filtered: int
    low: int
    # What the low-end network hears around a bin, as (frames later, bins above).
    neighbours: tuple[tuple[int, int], ...]

    @property
    def inputs(self) -> int:
        return (4 + self.mode.lookahead) * BANDS

    @property
    def past(self) -> int:
        return max(-later for later, _ in self.neighbours)

    @property
    def bins(self) -> np.ndarray:
        """The bins that the loss looks at: all the low ones, and a sample of the rest."""
        spaced = np.geomspace(self.low, 0.48 * self.mode.window, 64).round()
        return np.append(np.arange(self.low), spaced).astype(int)


_LIVE_NEIGHBOURS = (0, -2), (0, -1), (0, 1), (0, 2), (-1, 0), (-2, 0), (-4, 0), (-6, 0)
_STUDIO_NEIGHBOURS = (0, -1), (0, 1), (-2, 0), (-1, 0), (1, 0), (2, 0), (3, 0), (5, 0)
LIVE = Model(modes.LIVE, 128, 24, 48, _LIVE_NEIGHBOURS)
STUDIO = Model(modes.STUDIO, 256, 64, 80, _STUDIO_NEIGHBOURS)


class Features(NamedTuple):
    """Arrays of (frame, clip, value)."""

    inputs: jax.Array
    # The running level, as an amplitude.
    level: jax.Array
    u: jax.Array
    v: jax.Array
    # The low bins, with the mode's `past` frames before the others' and its look-ahead after.
    spectra: jax.Array


def shapes(model: Model) -> layers.Shapes:
    bands = layers.recurrent_shapes(model.inputs, model.hidden, 3 * BANDS + CHANNELS)
    inputs, outputs = 6 + 3 * len(model.neighbours), 3 + 2 * len(model.neighbours)
    return bands + layers.cell_shapes(inputs, outputs)


def widened(rng: np.random.Generator, model: Model, weights: Weights) -> Weights:
    """The same function in a network of the model's size. The new units start unheard."""
    wide = layers.initial(rng, shapes(model), {3: 0})
    wide[1] = layers.with_memories(wide[1], 4)
    old = np.arange(len(weights[0][0]))
    gates, both = ((model.hidden * np.arange(count)[:, None] + old).ravel() for count in (3, 2))
    places = [(np.arange(model.inputs), old), (old, gates), (old, gates)]
    places.append((both, np.arange(len(weights[3][0]))))
    for index, (rows, columns) in enumerate(places):
        biases, matrix = wide[index]
        matrix = matrix.at[:, columns].set(0).at[np.ix_(rows, columns)].set(weights[index][1])
        wide[index] = biases.at[columns].set(weights[index][0]), matrix
    return wide[:4] + weights[4:]


def at_rest(model: Model, clips: int) -> State:
    return jnp.zeros((clips, model.hidden)), jnp.zeros((clips, model.filtered, CHANNELS))


def _neighbourhoods(model: Model, spectra: jax.Array) -> list[jax.Array]:
    """Each filtered bin and then its neighbours, less the turn of a tone at the bin's centre."""
    mode = model.mode
    frames, bins = len(spectra) - model.past - mode.lookahead, np.arange(model.filtered)
    padded = jnp.pad(spectra, [(0, 0), (0, 0), (2, 0)])
    return [
        padded[model.past + later :][:frames, :, 2 + above : 2 + above + model.filtered]
        * np.exp(-2j * np.pi * bins * later * mode.hop / mode.window).astype(np.complex64)
        for later, above in [(0, 0), *model.neighbours]
    ]


def _low_end_features(
    mode: Mode, heard: Features, points: list[jax.Array], logits: jax.Array
) -> jax.Array:
    own, count = points[0], points[0].shape[-1]
    level = heard.level**2 + 1e-20
    power, *others = (point.real**2 + point.imag**2 + EMPTY_BIN * level for point in points)
    bass_bins = mode.window // 90
    bins = jnp.broadcast_to(jnp.arange(count), own.shape)
    features = [
        2 * bins / bass_bins - 1,
        4 / (2 + bins),
        heard.u[..., :count],
        heard.v[..., :count],
    ]
    features += [0.4 * logits[..., :count], jnp.log(power / level).clip(max=6) / 3 + 2]
    for point, other in zip(points[1:], others, strict=True):
        coherence = point * own.conj() * (jax.lax.rsqrt(other) * jax.lax.rsqrt(power))
        features += [0.5 * jnp.log(other / power).clip(-12, 12), coherence.real, coherence.imag]
    return jnp.stack(features, axis=-1)


def run(
    model: Model, weights: Weights, state: State, heard: Features, bins: np.ndarray
) -> tuple[State, jax.Array, jax.Array]:
    """Returns the last state, the drums' share of each of `bins`, and their own low bins."""
    band_state, outputs = layers.recurrent(weights[:4], state[0], heard.inputs)
    spread = model.mode.bands[:, bins]
    a, b, c = (rows @ spread for rows in jnp.split(outputs[..., : 3 * BANDS], 3, axis=-1))
    logits, context = a + b * heard.u + c * heard.v, outputs[..., 3 * BANDS :][..., :CHANNELS]

    points = _neighbourhoods(model, heard.spectra)
    features = _low_end_features(model.mode, heard, points, logits)
    memory, _, outputs = layers.cells(weights[4:], state[1], features, context[:, :, None])
    taps = jnp.tanh(TAP_SCALE * outputs[..., 1 : 1 + 2 * len(points)])
    filtered = jax.lax.complex(taps[..., ::2], taps[..., 1::2]) * jnp.stack(points, axis=-1)

    def padded(values: jax.Array, count: int) -> jax.Array:
        return jnp.pad(values, [(0, 0), (0, 0), (0, count - model.filtered)])

    mask = jax.nn.sigmoid(logits + padded(NUDGE_SCALE * outputs[..., 0], len(bins)))
    low = mask[..., : model.low] * heard.spectra[model.past :][: len(mask)]
    return (band_state, memory), mask, low + padded(filtered.sum(axis=-1), model.low)
