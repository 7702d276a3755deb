"""The keyboard network in JAX. crates/analysis/src/notes/keyboard.rs is its twin."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import numpy as np
from layers import Weights, dense, rectified, shifted

KEYS, CHANNELS, VIEWS = 88, 32, 6
# The bins from a key to where it listens: a third, a half and two thirds of its frequency, the keys
# around it, and its harmonics.
PLACES = (-57, -36, -21, -6, -3, 0, 3, 6, 36, 57, 72, 84, 93, 101, 108, 120)
# The keys that a key is compared with.
RELATIVES = (0, -1, 1, -12, 12, -19)
# Its answer is for the frame this many before the newest.
DELAY = 4
SHAPES = [
    (VIEWS * len(PLACES) + 2, 2 * CHANNELS),
    (2 * CHANNELS, CHANNELS),
    (len(RELATIVES) * CHANNELS, CHANNELS),
    (CHANNELS, CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (CHANNELS, 3 * CHANNELS),
    (3 * CHANNELS, CHANNELS),
    (CHANNELS, 2),
]


class State(NamedTuple):
    # Each key's memory after the last `DELAY` frames, as (clip, frame, key, channel).
    keys: jax.Array
    # The last frame's views.
    views: jax.Array


def initial(rng: np.random.Generator) -> Weights:
    weights = layers.initial(rng, SHAPES, {0: 3, 1: 1.4, 2: 1.4, 3: 0.3, 5: 0.5, 6: 1.4, 7: 0.3})
    weights[4] = layers.with_memories(weights[4], 2)
    weights[7] = jnp.array([-5.0, -3.0]), weights[7][1]
    return weights


def at_rest(clips: int) -> State:
    return State(jnp.zeros((clips, DELAY, KEYS, CHANNELS)), jnp.zeros((clips, 296, 4)))


def _stacked(views: jax.Array, last: jax.Array) -> jax.Array:
    """For each key: four views and the rise of two at each place, and its height."""
    rises = 2 * (views - jnp.concatenate([last[None], views[:-1]]))[..., :2]
    both = jnp.concatenate([views - 0.4, rises], -1)
    padded = jnp.pad(both, [(0, 0), (0, 0), (60, 90), (0, 0)])
    height = np.linspace(-1, 1, KEYS, dtype=np.float32)[:, None]
    heights = jnp.broadcast_to(np.hstack([height, height**2]), (*views.shape[:2], KEYS, 2))
    parts = [padded[:, :, 61 + place :][:, :, : 3 * KEYS : 3] for place in PLACES]
    return jnp.concatenate([*parts, heights], -1)


def run(weights: Weights, state: State, views: jax.Array) -> tuple[State, jax.Array]:
    """From the melody's views (frame, clip, bin, view) to each key's logits: struck, sounding."""
    views = views[..., :4]
    views = jnp.maximum(views, jnp.maximum(shifted(views, 1, 2), shifted(views, -1, 2)))
    own = rectified(weights[1], rectified(weights[0], _stacked(views, state.views)))
    compared = dense(weights[2], *(shifted(own, offset, -2) for offset in RELATIVES))
    compared = own + jax.nn.relu(compared + dense(weights[3], own.mean(-2))[:, :, None])
    keys = layers.gru(weights[4:6], state.keys[:, -1], compared)
    history = jnp.concatenate([state.keys.swapaxes(0, 1), keys])
    judged = rectified(weights[6], history[:-DELAY], history[DELAY // 2 : -DELAY // 2], keys)
    return State(history[-DELAY:].swapaxes(0, 1), views[-1]), dense(weights[7], judged)
