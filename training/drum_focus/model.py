"""The Drum Focus networks in JAX. crates/separation/src/focus is their twin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from layers import Weights, dense, gru, rectified

from drum_focus.modes import BANDS, Mode

HIDDEN, CHANNELS = 128, 32
# A bin this far under the running level (60 dB) counts as empty.
EMPTY_BIN = 1e-6
# These bring the low-end network's outputs to about unit size.
NUDGE_SCALE, TAP_SCALE = 3, 0.3

# The outputs in a panel, for the four layers of the band network and the four of the low end's.
PANELS = 4 * [64] + 4 * [32]

State = tuple[jax.Array, jax.Array]


class Heard(NamedTuple):
    """Arrays of (frame, clip, value)."""

    inputs: jax.Array
    # The running level, as an amplitude.
    level: jax.Array
    u: jax.Array
    v: jax.Array
    # The low bins, with the mode's `past` frames before the others' and its look-ahead after.
    spectra: jax.Array


def shapes(mode: Mode) -> list[tuple[int, int]]:
    """Outputs are padded to whole panels; see weight_file.py."""
    bands = [(mode.inputs, HIDDEN), *2 * [(HIDDEN, 3 * HIDDEN)], (2 * HIDDEN, 192)]
    features = 6 + 3 * len(mode.neighbours)
    low_end = [(features, CHANNELS), (3 * CHANNELS, 2 * CHANNELS), (2 * CHANNELS, CHANNELS)]
    return [*bands, *low_end, (CHANNELS, 32)]


def initial(rng: np.random.Generator, mode: Mode) -> Weights:
    scales = [1, 1, 1, 0.1, 1, 1, 1, 0.02]
    layers = [
        (np.zeros(outputs), rng.normal(0, scale / np.sqrt(fan_in), (fan_in, outputs)))
        for (fan_in, outputs), scale in zip(shapes(mode), scales, strict=True)
    ]
    layers[1][0][HIDDEN : 2 * HIDDEN] = np.linspace(-1, 4, HIDDEN)  # memories of many lengths
    layers[5][0][:CHANNELS] = np.linspace(-2, 3, CHANNELS)
    layers[3][0][: 3 * BANDS] = np.repeat([-1, 1, -1], BANDS)  # close to the medians' own mask
    return [(jnp.float32(biases), jnp.float32(weights)) for biases, weights in layers]


def at_rest(mode: Mode, clips: int) -> State:
    return jnp.zeros((clips, HIDDEN)), jnp.zeros((clips, mode.filtered, CHANNELS))


def _band_network(layers: Weights, state: jax.Array, inputs: jax.Array) -> State:
    embedding = rectified(layers[0], inputs)
    states = gru(layers[1:3], state, embedding)
    return states[-1], dense(layers[3], embedding, states)


def _low_end_network(
    layers: Weights, state: jax.Array, features: jax.Array, context: jax.Array
) -> State:
    def step(state: jax.Array, gates: jax.Array) -> State:
        candidate = jnp.tanh(gates[..., CHANNELS:])
        state = candidate + jax.nn.sigmoid(gates[..., :CHANNELS]) * (state - candidate)
        return state, state

    embedding = jax.nn.relu(dense(layers[0], features) + context[:, :, None])
    padded = jnp.pad(embedding, [(0, 0), (0, 0), (1, 1), (0, 0)])
    gates = dense(layers[1], padded[:, :, :-2], embedding, padded[:, :, 2:])
    state, states = jax.lax.scan(step, state, gates)
    return state, dense(layers[3], jax.nn.relu(dense(layers[2], embedding, states)))


def _neighbourhoods(mode: Mode, spectra: jax.Array) -> list[jax.Array]:
    """Each filtered bin and then its neighbours, less the turn of a tone at the bin's centre."""
    frames, bins = len(spectra) - mode.past - mode.lookahead, np.arange(mode.filtered)
    padded = jnp.pad(spectra, [(0, 0), (0, 0), (2, 0)])
    return [
        padded[mode.past + later :][:frames, :, 2 + above : 2 + above + mode.filtered]
        * np.exp(-2j * np.pi * bins * later * mode.hop / mode.window).astype(np.complex64)
        for later, above in [(0, 0), *mode.neighbours]
    ]


def _low_end_features(heard: Heard, points: list[jax.Array], logits: jax.Array) -> jax.Array:
    own, count = points[0], points[0].shape[-1]
    level = heard.level**2 + 1e-20
    power, *others = (point.real**2 + point.imag**2 + EMPTY_BIN * level for point in points)
    bins = jnp.broadcast_to(jnp.arange(count), own.shape)
    features = [2 * bins / count - 1, 4 / (2 + bins), heard.u[..., :count], heard.v[..., :count]]
    features += [0.4 * logits[..., :count], jnp.log(power / level).clip(max=6) / 3 + 2]
    for point, other in zip(points[1:], others, strict=True):
        coherence = point * own.conj() * (jax.lax.rsqrt(other) * jax.lax.rsqrt(power))
        features += [0.5 * jnp.log(other / power).clip(-12, 12), coherence.real, coherence.imag]
    return jnp.stack(features, axis=-1)


def run(
    mode: Mode, weights: Weights, state: State, heard: Heard, places: np.ndarray
) -> tuple[State, jax.Array, jax.Array]:
    """Returns the last state, the drums' share of each bin, and the drums' low bins themselves."""
    band_state, outputs = _band_network(weights[:4], state[0], heard.inputs)
    spread = np.maximum(0, 1 - np.abs(places - np.arange(BANDS, dtype=np.float32)[:, None]))
    a, b, c = (rows @ spread for rows in jnp.split(outputs[..., : 3 * BANDS], 3, axis=-1))
    logits, context = a + b * heard.u + c * heard.v, outputs[..., 3 * BANDS :][..., :CHANNELS]

    points = _neighbourhoods(mode, heard.spectra)
    features = _low_end_features(heard, points, logits)
    low_state, outputs = _low_end_network(weights[4:], state[1], features, context)
    taps = jnp.tanh(TAP_SCALE * outputs[..., 1 : 1 + 2 * len(points)])
    filtered = jax.lax.complex(taps[..., ::2], taps[..., 1::2]) * jnp.stack(points, axis=-1)

    def padded(values: jax.Array, bins: int) -> jax.Array:
        return jnp.pad(values, [(0, 0), (0, 0), (0, bins - mode.filtered)])

    mask = jax.nn.sigmoid(logits + padded(NUDGE_SCALE * outputs[..., 0], len(places)))
    low = mask[..., : mode.low] * heard.spectra[mode.past :][: len(mask)]
    return (band_state, low_state), mask, low + padded(filtered.sum(axis=-1), mode.low)
