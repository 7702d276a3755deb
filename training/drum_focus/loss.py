"""How far the networks' drums are from the true ones, on a scale like that of an SDR."""

import jax
import jax.numpy as jnp
import numpy as np
from effects import RATE

from drum_focus import model
from drum_focus.dataset import columns
from drum_focus.modes import Mode

# An error this far under the mix's energy (17 dB) is as good as none.
ERROR_FLOOR = 0.02
# The low bins are resynthesised at this fraction of the sample rate.
DECIMATION = 16


def _played_energy(mode: Mode, spectra: jax.Array) -> jax.Array:
    """Each clip's energy after overlap-add, scaled so that a steady sound's is that of its bins."""
    analysis, synthesis = mode.windows
    times = np.arange(mode.window - len(synthesis), mode.window, DECIMATION)
    waves = np.exp(2j * np.pi * np.outer(np.arange(mode.low), times) / mode.window)
    waves[0] /= 2
    scale = np.sqrt(2 * DECIMATION * np.mean(analysis**2) / mode.hop)
    waves = (scale * waves * synthesis[::DECIMATION]).astype(np.complex64)
    frames = spectra.real @ waves.real - spectra.imag @ waves.imag
    overlap = len(synthesis) // mode.hop
    whole = len(frames) - overlap + 1
    pieces = enumerate(reversed(jnp.split(frames, overlap, axis=-1)))
    played = jnp.stack([piece[age:][:whole] for age, piece in pieces]).sum(axis=0)
    return jnp.sum(played**2, axis=(0, 2)) * len(frames) / whole


def loss(
    mode: Mode, places: np.ndarray, weights: model.Weights, state: model.State, table: jax.Array
) -> tuple[jax.Array, model.State]:
    """The low bins are judged as a waveform, and the rest against the phase-sensitive mask."""
    now = slice(mode.past, len(table) - mode.lookahead)
    inputs, level, u, v, _, _, *drums, magnitude, target = jnp.split(table[now], columns(mode), -1)
    spectra = jax.lax.complex(*jnp.split(table, columns(mode), -1)[4:6])
    heard = model.Heard(inputs, level, u, v, spectra)
    state, mask, low = model.run(mode, weights, state, heard, places)

    # A sampled bin stands for its neighbours too. The tilt keeps quiet cymbals from being ignored.
    hz = mode.bins * RATE / mode.window
    importance = jnp.float32(np.gradient(mode.bins) * np.sqrt(1 + hz / 3000))[mode.low :]
    # Live plays only the newest quarter of its window, which the next frame's target describes
    # better than this frame's.
    lead = 0 if mode.lookahead else 1
    energy = importance * magnitude[lead:] ** 2
    misses = mask[: len(mask) - lead, :, mode.low :] - target[lead:]
    error = jnp.sum(energy * misses**2, axis=(0, 2))
    error += _played_energy(mode, low - jax.lax.complex(*drums))
    total = jnp.sum(energy, axis=(0, 2)) + _played_energy(mode, spectra[now]) + 1
    return jnp.mean(jnp.log(error / total + ERROR_FLOOR)), state
