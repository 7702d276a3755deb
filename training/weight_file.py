"""The weight files that crates/nn reads, as safetensors.

Layer n is the bfloat16 tensor named by two digits, laid out so that the plugin can compute from it
in place: (panels, 1 + inputs, 16, 2). A panel is 32 outputs, with its first and second halves
interleaved, and the last is padded with zeros. Row 0 is the biases. The metadata `outputs` lists
each layer's true width.
"""

from pathlib import Path

import jax.numpy as jnp
import numpy as np
import safetensors.numpy
from layers import Weights

PANEL, ALIGNMENT = 32, 64
MODELS = Path(__file__).parents[1] / "models"


def save(weights: Weights, path: Path) -> None:
    tensors = {}
    for index, (biases, matrix) in enumerate(weights):
        table = np.pad(np.vstack([biases, matrix]), [(0, 0), (0, -len(biases) % PANEL)])
        panels = table.reshape(len(table), -1, 2, PANEL // 2).transpose(1, 0, 3, 2)
        tensors[f"{index:02}"] = np.ascontiguousarray(panels, jnp.bfloat16)
    outputs = " ".join(str(len(biases)) for biases, _ in weights)
    # Spaces in the header put the tensors on a vector boundary. Their sizes are multiples of it.
    spaces = -len(safetensors.numpy.save(tensors, {"outputs": outputs})) % ALIGNMENT
    path.write_bytes(safetensors.numpy.save(tensors, {"outputs": outputs + " " * spaces}))


def load(path: Path) -> Weights:
    layers = []
    with safetensors.safe_open(path, "flax") as file:
        for index, outputs in enumerate(file.metadata()["outputs"].split()):
            table = file.get_tensor(f"{index:02}").transpose(1, 0, 3, 2)
            rows = jnp.float32(table.reshape(len(table), -1)[:, : int(outputs)])
            layers.append((rows[0], rows[1:]))
    return layers


def rounded(weights: Weights) -> Weights:
    """As a file holds them."""
    return [(jnp.float32(jnp.bfloat16(b)), jnp.float32(jnp.bfloat16(m))) for b, m in weights]


def shipped(name: str) -> Weights:
    """The weights that the plugin has now."""
    return load(MODELS / f"{name}.safetensors")
