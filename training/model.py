"""The Drum Focus network in JAX. crates/separation/src/focus/network.rs is its twin."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from dataset import BANDS

EMBEDDING, HIDDEN = 144, 128
PANEL = 48

# Each layer is (biases, weights).
Weights = list[tuple[jax.Array, jax.Array]]


def _shapes(inputs: int) -> list[tuple[int, int]]:
    gates = 3 * HIDDEN
    return [
        (inputs, EMBEDDING),
        (EMBEDDING, gates),
        (HIDDEN, gates),
        (EMBEDDING + HIDDEN, 3 * BANDS),
    ]


def initial(rng: np.random.Generator, inputs: int) -> Weights:
    layers = [
        (np.zeros(outputs), rng.normal(0, scale / np.sqrt(fan_in), (fan_in, outputs)))
        for (fan_in, outputs), scale in zip(_shapes(inputs), [1, 1, 1, 0.1], strict=True)
    ]
    layers[1][0][HIDDEN : 2 * HIDDEN] = np.linspace(-1, 4, HIDDEN)  # memories of many lengths
    layers[3][0][:] = np.repeat([-1, 1, -1], BANDS)  # close to the medians' own mask
    return [(jnp.float32(biases), jnp.float32(weights)) for biases, weights in layers]


def run(weights: Weights, state: jax.Array, inputs: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Takes inputs as (frame, clip, input). Returns the last state, and each band's a, b and c."""

    def dense(layer: int, values: jax.Array) -> jax.Array:
        return weights[layer][0] + values @ weights[layer][1]

    def step(state: jax.Array, from_input: jax.Array) -> tuple[jax.Array, jax.Array]:
        x, h = jnp.split(from_input, 3, axis=-1), jnp.split(dense(2, state), 3, axis=-1)
        reset, keep = jax.nn.sigmoid(x[0] + h[0]), jax.nn.sigmoid(x[1] + h[1])
        candidate = jnp.tanh(x[2] + reset * h[2])
        state = candidate + keep * (state - candidate)
        return state, state

    embedding = jax.nn.relu(dense(0, inputs))
    state, states = jax.lax.scan(step, state, dense(1, embedding))
    return state, dense(3, jnp.concatenate([embedding, states], axis=-1))


def mask(outputs: jax.Array, places: np.ndarray, u: jax.Array, v: jax.Array) -> jax.Array:
    """Interpolates a, b and c from bands to bins, and returns the drums' share of each bin."""
    spread = np.maximum(0, 1 - np.abs(places - np.arange(BANDS, dtype=np.float32)[:, None]))
    a, b, c = (rows @ spread for rows in jnp.split(outputs, 3, axis=-1))
    return jax.nn.sigmoid(a + b * u + c * v)


def save(weights: Weights, path: Path) -> None:
    """Little-endian floats: each layer in panels of PANEL outputs, biases first."""
    tables = [np.vstack(layer) for layer in weights]
    panels = [panel for table in tables for panel in np.hsplit(table, table.shape[1] // PANEL)]
    path.write_bytes(b"".join(panel.astype("<f4").tobytes() for panel in panels))


def load(path: Path, inputs: int) -> Weights:
    values, layers = np.fromfile(path, dtype="<f4"), []
    for fan_in, outputs in _shapes(inputs):
        layer, values = np.split(values, [(1 + fan_in) * outputs])
        table = jnp.hstack(list(layer.reshape(-1, 1 + fan_in, PANEL)))
        layers.append((table[0], table[1:]))
    return layers
