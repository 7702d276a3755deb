"""The layers that the networks are made of. crates/nn has their twins."""

from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np

# Biases and weights.
Layer = tuple[jax.Array, jax.Array]
Weights = list[Layer]
# The inputs and outputs of each layer.
Shapes = list[tuple[int, int]]
T = TypeVar("T")

# The width of a cell.
CHANNELS = 32


def initial(rng: np.random.Generator, shapes: Shapes, scales: dict[int, float]) -> Weights:
    """`scales` gives the layers, by index, that start smaller or larger than usual."""
    return [
        (
            jnp.zeros(outputs),
            jnp.float32(rng.normal(0, scales.get(index, 1) / fan_in**0.5, (fan_in, outputs))),
        )
        for index, (fan_in, outputs) in enumerate(shapes)
    ]


def with_memories(layer: Layer, longest: float) -> Layer:
    """Sets the keep gates of a GRU's input layer, for memories of up to e^`longest` frames."""
    size = len(layer[0]) // 3
    return layer[0].at[size : 2 * size].set(np.linspace(-1, longest, size)), layer[1]


def dense(layer: Layer, *parts: jax.Array) -> jax.Array:
    values = jnp.concatenate(parts, axis=-1)
    outputs = layer[0] + values.reshape(-1, values.shape[-1]) @ layer[1]
    return outputs.reshape(*values.shape[:-1], -1)


def rectified(layer: Layer, *parts: jax.Array) -> jax.Array:
    return jax.nn.relu(dense(layer, *parts))


def gru_update(state: jax.Array, from_input: jax.Array, from_state: jax.Array) -> jax.Array:
    x, h = jnp.split(from_input, 3, axis=-1), jnp.split(from_state, 3, axis=-1)
    reset, keep = jax.nn.sigmoid(x[0] + h[0]), jax.nn.sigmoid(x[1] + h[1])
    candidate = jnp.tanh(x[2] + reset * h[2])
    return candidate + keep * (state - candidate)


def gru(layers: Weights, state: jax.Array, *parts: jax.Array, backwards: bool = False) -> jax.Array:
    """Runs along the first axis, and returns every state. The layers take input and state."""

    def step(state: jax.Array, from_input: jax.Array) -> tuple[jax.Array, jax.Array]:
        state = gru_update(state, from_input, dense(layers[1], state))
        return state, state

    return jax.lax.scan(step, state, dense(layers[0], *parts), reverse=backwards)[1]


def recurrent_shapes(inputs: int, hidden: int, outputs: int) -> Shapes:
    return [(inputs, hidden), (hidden, 3 * hidden), (hidden, 3 * hidden), (2 * hidden, outputs)]


def recurrent(layers: Weights, state: jax.Array, *parts: jax.Array) -> tuple[jax.Array, jax.Array]:
    """A dense layer, a GRU, and a dense layer over both. Returns the last state and the outputs."""
    embedding = rectified(layers[0], *parts)
    states = gru(layers[1:3], state, embedding)
    return states[-1], dense(layers[3], embedding, states)


def cell_shapes(inputs: int, outputs: int) -> Shapes:
    inner = [(3 * CHANNELS, 2 * CHANNELS), (2 * CHANNELS, CHANNELS)]
    return [(inputs, CHANNELS), *inner, (CHANNELS, outputs)]


def cells(
    layers: Weights, state: jax.Array, inputs: jax.Array, context: jax.Array | float
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Takes (frame, clip, cell, input). Returns the last state, the blends and the outputs."""

    def step(state: jax.Array, gates: jax.Array) -> tuple[jax.Array, jax.Array]:
        candidate = jnp.tanh(gates[..., CHANNELS:])
        state = candidate + jax.nn.sigmoid(gates[..., :CHANNELS]) * (state - candidate)
        return state, state

    embedding = jax.nn.relu(dense(layers[0], inputs) + context)
    gates = dense(layers[1], shifted(embedding, -1, 2), embedding, shifted(embedding, 1, 2))
    state, states = jax.lax.scan(step, state, gates)
    blends = rectified(layers[2], embedding, states)
    return state, blends, dense(layers[3], blends)


def kept(state: T, keeps: jax.Array | np.ndarray) -> T:
    """Clears the state of the clips that do not keep theirs."""
    cleared: T = jax.tree.map(lambda one: (one.T * keeps).T, state)
    return cleared


def shifted(values: jax.Array, offset: int, axis: int) -> jax.Array:
    """Each place gets the value from `offset` places further on, or zero beyond the ends."""
    edges = [(0, 0, 0)] * values.ndim
    edges[axis] = (-offset, offset, 0)
    return jax.lax.pad(values, jnp.zeros((), values.dtype), edges)


def binary_loss(logits: jax.Array, truth: jax.Array) -> jax.Array:
    return jax.nn.softplus(logits) - truth * logits
