"""The weights as crates/separation/src/focus/dense.rs reads them.

They are little-endian bfloat16. A layer is cut into panels of outputs. A panel has a row of biases
and then a row for each input, in which its first and second halves are interleaved.
"""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
from model import Weights, shapes
from modes import Mode

PANELS = 4 * [64] + 4 * [32]


def save(weights: Weights, path: Path) -> None:
    tables = [
        np.vstack(layer).reshape(1 + len(layer[1]), -1, 2, panel // 2).transpose(1, 0, 3, 2)
        for layer, panel in zip(weights, PANELS, strict=True)
    ]
    path.write_bytes(b"".join(table.astype(jnp.bfloat16).tobytes() for table in tables))


def load(path: Path, mode: Mode) -> Weights:
    values, layers = np.fromfile(path, dtype=jnp.bfloat16), []
    for (fan_in, outputs), panel in zip(shapes(mode), PANELS, strict=True):
        layer, values = np.split(values, [(1 + fan_in) * outputs])
        panels = layer.reshape(-1, 1 + fan_in, panel // 2, 2).transpose(1, 0, 3, 2)
        table = jnp.float32(panels.reshape(1 + fan_in, outputs))
        layers.append((table[0], table[1:]))
    return layers
