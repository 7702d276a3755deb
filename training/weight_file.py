"""The weight files that crates/nn reads.

A file is its layers in order, all little-endian. A layer starts with 64 bytes, of which the first
eight are its inputs and its outputs as 32-bit integers. Its weights follow as bfloat16, in panels
of 32 outputs, and the last panel is padded with zeros. A panel has a row of biases and then a row
for each input, in which its first and second halves are interleaved.
"""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
from layers import Weights

PANEL, HEADER_BYTES = 32, 64
SHIPPED = Path(__file__).parents[1] / "crates/separation/weights"


def save(weights: Weights, path: Path) -> None:
    chunks = []
    for biases, matrix in weights:
        table = np.pad(np.vstack([biases, matrix]), [(0, 0), (0, -len(biases) % PANEL)])
        panels = table.reshape(len(table), -1, 2, PANEL // 2).transpose(1, 0, 3, 2)
        chunks.append(np.array(matrix.shape, "<u4").tobytes().ljust(HEADER_BYTES, b"\0"))
        chunks.append(panels.astype(jnp.bfloat16).tobytes())
    path.write_bytes(b"".join(chunks))


def load(path: Path) -> Weights:
    data, layers = path.read_bytes(), []
    while data:
        inputs, outputs = np.frombuffer(data, "<u4", 2).tolist()
        count = (1 + inputs) * (outputs + -outputs % PANEL)
        panels = np.frombuffer(data, jnp.bfloat16, count, HEADER_BYTES)
        table = panels.reshape(-1, 1 + inputs, PANEL // 2, 2).transpose(1, 0, 3, 2)
        rows = jnp.float32(table.reshape(1 + inputs, -1)[:, :outputs])
        layers.append((rows[0], rows[1:]))
        data = data[HEADER_BYTES + panels.nbytes :]
    return layers


def rounded(weights: Weights) -> Weights:
    """As a file holds them."""
    return [(jnp.float32(jnp.bfloat16(b)), jnp.float32(jnp.bfloat16(m))) for b, m in weights]


def shipped(name: str) -> Weights:
    """The weights that the plugin has now."""
    return load(SHIPPED / f"{name}.bf16")
