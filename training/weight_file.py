"""The weights as crates/dsp/src/dense.rs reads them.

They are little-endian bfloat16. A layer is cut into panels of outputs, and the last is padded with
zeros. A panel has a row of biases and then a row for each input, in which its first and second
halves are interleaved.
"""

from collections.abc import Sequence
from pathlib import Path

import jax.numpy as jnp
import numpy as np
from layers import Shapes, Weights

PANEL = 32


def save(weights: Weights, path: Path, panels: Sequence[int] = ()) -> None:
    tables = []
    for layer, panel in zip(weights, panels or [PANEL] * len(weights), strict=True):
        table = np.pad(np.vstack(layer), [(0, 0), (0, -len(layer[0]) % panel)])
        tables.append(table.reshape(len(table), -1, 2, panel // 2).transpose(1, 0, 3, 2))
    path.write_bytes(b"".join(table.astype(jnp.bfloat16).tobytes() for table in tables))


def load(path: Path, shapes: Shapes, panels: Sequence[int] = ()) -> Weights:
    values, layers = np.fromfile(path, dtype=jnp.bfloat16), []
    for (fan_in, outputs), panel in zip(shapes, panels or [PANEL] * len(shapes), strict=True):
        layer, values = np.split(values, [(1 + fan_in) * (outputs + -outputs % panel)])
        table = layer.reshape(-1, 1 + fan_in, panel // 2, 2).transpose(1, 0, 3, 2)
        rows = jnp.float32(table.reshape(1 + fan_in, -1)[:, :outputs])
        layers.append((rows[0], rows[1:]))
    return layers
