"""The rhythm network in JAX. crates/analysis/src/rhythm/network.rs is its twin.

It is a stack of dilated convolutions over time, as in Davies and Böck, EUSIPCO 2019.
"""

import jax
import layers
import numpy as np
from layers import Weights, dense, rectified, shifted

INPUTS, CHANNELS, WIDE = 52, 32, 64
TAPS = (-2, -1, 0, 1, 2)
DILATIONS = (1, 2, 4, 8, 16, 32, 64, 3, 11, 27)
# The tempi that it scores.
TEMPI = np.geomspace(42, 230, 29)
SHAPES = [
    (INPUTS, CHANNELS),
    *[(len(TAPS) * CHANNELS, WIDE), (WIDE, CHANNELS)] * len(DILATIONS),
    (CHANNELS, WIDE),
    (WIDE, 3 + len(TEMPI)),
]


def initial(rng: np.random.Generator) -> Weights:
    return layers.initial(rng, SHAPES, {index: 0.4 for index in range(2, len(SHAPES), 2)})


def run(weights: Weights, inputs: jax.Array, inside: jax.Array) -> jax.Array:
    """From (clip, frame, input) to the logits of a beat, a downbeat, compound time and each tempo.

    `inside` is zero for the frames that only pad a clip.
    """
    values = inside * dense(weights[0], inputs)
    for index, dilation in enumerate(DILATIONS):
        taps = (shifted(values, tap * dilation, 1) for tap in TAPS)
        values += inside * dense(weights[2 + 2 * index], rectified(weights[1 + 2 * index], *taps))
    return dense(weights[-1], rectified(weights[-2], values))
