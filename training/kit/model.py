"""The kit's network in JAX. crates/separation/src/splits/kit is its twin."""

import jax
import jax.numpy as jnp
import layers
from layers import Weights
from modes import BANDS, Mode

HIDDEN, TEMPLATES = 128, 16
# A drum that the factorisation gives none of a band starts from this share of it.
LEAST_SHARE = 0.03


def inputs(mode: Mode) -> int:
    return (5 + mode.lookahead) * BANDS + TEMPLATES


def masks(weights: Weights, state: jax.Array, inputs: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Returns the last state, and the shares as (frame, clip, drum, band)."""
    state, corrections = layers.recurrent(weights, state, inputs)
    logits = 0.5 * jnp.log(inputs[..., 2 * BANDS : 5 * BANDS] + LEAST_SHARE) + corrections
    return state, jax.nn.softmax(logits.reshape(*inputs.shape[:2], 3, BANDS).clip(-15, 15), axis=2)
