"""The harmony network in JAX. crates/analysis/src/harmony/network.rs is its twin.

All twelve pitch classes share its weights, and each sees the others by their interval from itself.
So what it learns in one key it knows in all.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
from layers import Weights, dense, gru, rectified
from songs.chords import NAMES

INPUTS, PLAIN_INPUTS, WIDE, CHANNELS = 11, 2, 64, 32
OUTPUTS = len(NAMES) + 7
# The live answer is for this many frames before the newest.
DELAY = 2.5
SHAPES = [
    (12 * INPUTS, WIDE),
    (WIDE, 3 * CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (12 * CHANNELS, CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (WIDE + 3 * CHANNELS, WIDE),
    (WIDE, OUTPUTS),
    (WIDE, 3 * CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (WIDE + CHANNELS, WIDE),
    (WIDE, OUTPUTS),
]


class Prediction(NamedTuple):
    """Log probabilities, as (frame, clip, label). The last chord and the last key are none."""

    chords: jax.Array
    bass: jax.Array
    keys: jax.Array
    # The logits of any pitched sound, and of one instrument playing chords alone.
    pitched: jax.Array
    solo: jax.Array


def _around(layer: layers.Layer, values: jax.Array) -> jax.Array:
    """Each class's inputs are those of all twelve, from itself up."""
    blocks = layer[1].reshape(12, -1, len(layer[0]))
    matrix = jnp.concatenate([jnp.roll(blocks, own, axis=0) for own in range(12)], axis=-1)
    flat = jnp.tile(layer[0], 12), matrix.reshape(len(layer[1]), -1)
    return rectified(flat, values.reshape(*values.shape[:2], -1)).reshape(*values.shape[:3], -1)


def _prediction(outputs: jax.Array) -> Prediction:
    chords, rest = 2 * outputs[..., : len(NAMES)], 2 * outputs[..., len(NAMES) :]
    bass, major, minor, *others = jnp.moveaxis(rest, -1, 0)
    no_chord, no_key, pitched, solo = (one.mean(axis=-1, keepdims=True) for one in others)
    chords = jnp.concatenate([chords.reshape(*bass.shape[:2], -1), no_chord], axis=-1)
    keys = jnp.concatenate([major, minor, no_key], axis=-1)
    logs = jax.nn.log_softmax
    return Prediction(logs(chords), logs(bass), logs(keys), pitched[..., 0], solo[..., 0])


def run(weights: Weights, inputs: jax.Array) -> tuple[Prediction, Prediction]:
    """From (frame, clip, class, input) to the live prediction, and that for the whole clip."""
    rest = jnp.zeros((*inputs.shape[1:3], CHANNELS))
    own = _around(weights[0], inputs)
    recent = gru(weights[1:3], rest, own)
    related = _around(weights[3], recent)
    summary = rectified(weights[6], own, recent, related, gru(weights[4:6], rest, related))
    future = gru(weights[8:10], rest, summary, backwards=True)
    whole = rectified(weights[10], summary, future)
    return _prediction(dense(weights[7], summary)), _prediction(dense(weights[11], whole))
