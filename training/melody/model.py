"""The melody network in JAX. crates/analysis/src/pitch/network.rs is its twin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import numpy as np
from layers import Weights, dense, rectified, shifted

KEYS, VIEWS, CHANNELS, CONTEXT = 88, 5, 32, 64
# The pitches that it scores, in thirds of a semitone.
PITCHES, LOWEST = 3 * KEYS, 21 - 1 / 3
HARMONICS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12)
# The keys that a key is compared with: those that it is most often mistaken for.
RELATIVES = (0, -12, 12, -19)
BANDS = 37
# Its answer is for the frame this many before the newest.
DELAY = 2
SHAPES = [
    (VIEWS * len(HARMONICS) + 2, CHANNELS),
    (3 * CHANNELS, CHANNELS),
    (len(RELATIVES) * CHANNELS, CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (2 * CHANNELS, 3 * CHANNELS),
    (2 * CHANNELS + BANDS, 3 * CONTEXT),
    (CONTEXT, 3 * CONTEXT),
    (CONTEXT, CHANNELS),
    (3 * CHANNELS, CHANNELS),
    (CHANNELS, 3),
    (CHANNELS + CONTEXT, CHANNELS),
    (CHANNELS, 2),
]


class State(NamedTuple):
    # Each key's memory after the last `DELAY` frames, as (frame, clip, key, channel).
    keys: jax.Array
    context: jax.Array


def initial(rng: np.random.Generator) -> Weights:
    weights = layers.initial(rng, SHAPES, {0: 3, 1: 1.4, 2: 1.4, 4: 0.5, 7: 0.3, 9: 0.5})
    weights[3], weights[5] = (
        layers.with_memories(weights[3], 2),
        layers.with_memories(weights[5], 5),
    )
    return weights


def at_rest(clips: int) -> State:
    return State(jnp.zeros((DELAY, clips, KEYS, CHANNELS)), jnp.zeros((clips, CONTEXT)))


def _stacked(views: jax.Array) -> jax.Array:
    """For each pitch: every view at each of its harmonics, and two measures of its height."""
    padded = jnp.pad(views, [(0, 0), (0, 0), (36, 100), (0, 0)])
    starts = 36 + np.round(36 * np.log2(HARMONICS)).astype(int)
    height = np.linspace(-1, 1, PITCHES, dtype=np.float32)[:, None]
    heights = jnp.broadcast_to(np.hstack([height, height**2]), (*views.shape[:2], PITCHES, 2))
    return jnp.concatenate([*(padded[:, :, s : s + PITCHES] - 0.4 for s in starts), heights], -1)


def _beside(keys: jax.Array) -> jax.Array:
    return shifted(keys, 1, -2) + shifted(keys, -1, -2)


def run(weights: Weights, state: State, views: jax.Array) -> tuple[State, jax.Array, jax.Array]:
    """From (frame, clip, bin, view) to the scores of no pitch and of each, and that of a singer."""
    fine = rectified(weights[0], _stacked(views))
    own = rectified(weights[1], fine.reshape(*views.shape[:2], KEYS, -1))
    compared = own + rectified(weights[2], *(shifted(own, offset, -2) for offset in RELATIVES))

    def step(keys: jax.Array, from_input: jax.Array) -> tuple[jax.Array, jax.Array]:
        keys = layers.gru_update(keys, from_input, dense(weights[4], keys, _beside(keys)))
        return keys, keys

    keys = jax.lax.scan(step, state.keys[-1], dense(weights[3], compared))[1]
    history = jnp.concatenate([state.keys, keys])
    bands = views[..., 1].reshape(*views.shape[:2], BANDS, -1).mean(axis=-1)
    context = layers.gru(weights[5:7], state.context, keys.max(-2), compared.max(-2), bands)
    judged = dense(weights[8], history[:-DELAY], keys, _beside(keys))
    judged = jax.nn.relu(judged + dense(weights[7], context)[:, :, None])
    pitches = dense(weights[9], judged).reshape(*views.shape[:2], PITCHES)
    whole = dense(weights[11], rectified(weights[10], judged.max(-2), context))
    scores = 3 * jnp.concatenate([whole[..., :1], pitches], axis=-1)
    return State(history[-DELAY:], context[-1]), scores, whole[..., 1]
