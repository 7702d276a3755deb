"""The Drum Focus networks in JAX. crates/separation/src/splits/drums is their twin."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import modes
import numpy as np
from layers import CHANNELS, Weights
from modes import BANDS, Mode

# A low bin's inputs, and the one of them that is left for the band network's logit.
CELL_INPUTS, LOGIT = 30, 4
# These bring the low-end network's inputs and outputs to about unit size.
LOGIT_SCALE, NUDGE_SCALE, TAP_SCALE = 0.4, 3, 0.3

State = tuple[jax.Array, jax.Array]
# The real and the imaginary part for a bin, and then for each of its neighbours.
Taps = list[jax.Array]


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
    """Arrays of (frame, value), or of (frame, clip, value) in a batch."""

    bands: np.ndarray
    u: np.ndarray
    v: np.ndarray
    # A row of inputs for each filtered bin.
    cells: np.ndarray


def at_rest(model: Model, clips: int) -> State:
    return jnp.zeros((clips, model.hidden)), jnp.zeros((clips, model.filtered, CHANNELS))


def _padded(values: jax.Array, count: int) -> jax.Array:
    return jnp.pad(values, [*[(0, 0)] * (values.ndim - 1), (0, count - values.shape[-1])])


def run(
    model: Model, weights: Weights, state: State, features: Features, bins: np.ndarray
) -> tuple[State, jax.Array, Taps]:
    """Returns the last state, the drums' share of each of `bins`, and the taps of the low bins."""
    bands, u, v, cells = map(jnp.float32, features)
    band_state, outputs = layers.recurrent(weights[:4], state[0], bands)
    spread = model.mode.bands[:, bins]
    a, b, c = (rows @ spread for rows in jnp.split(outputs[..., : 3 * BANDS], 3, axis=-1))
    logits = a + b * u + c * v

    context = outputs[:, :, None, 3 * BANDS :][..., :CHANNELS]
    context += LOGIT_SCALE * logits[..., : model.filtered, None] * weights[4][1][LOGIT]
    memory, _, outputs = layers.cells(weights[4:], state[1], cells, context)
    nudges, *taps = jnp.unstack(jnp.moveaxis(outputs, -1, 0))
    mask = jax.nn.sigmoid(logits + _padded(NUDGE_SCALE * nudges, len(bins)))
    return (band_state, memory), mask, [jnp.tanh(TAP_SCALE * tap) for tap in taps]


def low_end(model: Model, mask: jax.Array, taps: Taps, spectra: jax.Array) -> jax.Array:
    """The drums' low bins. Those of the mix are (frame, clip, channel, bin), with the mode's `past`
    frames before the mask's and its look-ahead after."""
    mode, bins = model.mode, np.arange(model.filtered)
    parts = [jnp.pad(part, [*3 * [(0, 0)], (2, 0)]) for part in (spectra.real, spectra.imag)]
    real = imaginary = jnp.float32(0)
    for point, (later, above) in enumerate([(0, 0), *model.neighbours]):
        # A tap acts on its point less the turn of a tone at the bin's centre.
        turn = np.exp(-2j * np.pi * bins * later * mode.hop / mode.window).astype(np.complex64)
        x, y = (tap[:, :, None] for tap in taps[2 * point :][:2])
        x, y = x * turn.real - y * turn.imag, x * turn.imag + y * turn.real
        frames = (part[model.past + later :][: len(mask)] for part in parts)
        re, im = (part[..., 2 + above :][..., : model.filtered] for part in frames)
        real, imaginary = real + x * re - y * im, imaginary + x * im + y * re
    filtered = _padded(jax.lax.complex(real, imaginary), model.low)
    return filtered + mask[:, :, None, : model.low] * spectra[model.past :][: len(mask)]
