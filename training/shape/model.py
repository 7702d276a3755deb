"""Shape's networks in JAX. crates/separation/src/splits/shape/refiner is their twin."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import modes
import numpy as np
from effects import Audio
from layers import CHANNELS, Weights
from modes import Mode

BANDS = 24
# The rows of band features that show a new sound at once.
PROMPT = 4
# The place of the steadiness among the bands' features, and among the bins'.
STEADY = 8
OUTPUTS = 3
LOGIT_SCALE = 2
# Once a hit leaves less than this to the other parts, what it leaves falls with the cube.
SMALL_SHARE = 0.15
# The overview gives a context for all the cells, and two inputs for each.
PAST = CHANNELS + 2 * BANDS

# The overview's memory and its last outputs, and the cells' memories.
State = tuple[jax.Array, jax.Array, jax.Array]


@dataclass(frozen=True)
class Model:
    name: str
    mode: Mode
    # The features of a band and of a bin.
    band_inputs: int
    bin_inputs: int
    # The bins that are decided one by one, and those whose held notes are predicted.
    low_bins: int
    held_bins: int
    # The width of the overview, and of the bins' hidden layer.
    overview: int
    detail: int

    @cached_property
    def spread(self) -> Audio:
        return self.mode.triangles(BANDS)

    @cached_property
    def synthesis(self) -> Audio:
        return self.mode.late_synthesis if self.name == "coarse" else self.mode.windows[1]


LIVE = Model("live", modes.LIVE, 17, 15, 240, 48, 96, 16)
COARSE = Model("coarse", modes.STUDIO, 21, 18, 464, 96, 192, 24)
FINE = Model("fine", modes.STUDIO_FINE, 31, 17, 32, 0, 64, 16)
MODELS = {model.name: model for model in (LIVE, COARSE, FINE)}


class Features(NamedTuple):
    """Arrays of (frame, ...), or of (frame, clip, ...) in a batch."""

    # As (feature, band), and as (feature, bin).
    bands: np.ndarray
    bins: np.ndarray
    # The Time Filter in seconds, and the Frequency Filter in Hz.
    filters: np.ndarray


def initial(model: Model, rng: np.random.Generator) -> Weights:
    shapes = layers.recurrent_shapes(model.band_inputs * BANDS + 2, model.overview, PAST)
    shapes += [(PROMPT * BANDS, CHANNELS)]
    shapes += layers.cell_shapes(model.band_inputs + 5, OUTPUTS + model.detail)
    shapes += [(model.bin_inputs, model.detail), (model.detail, OUTPUTS)]
    weights = layers.initial(rng, shapes, {3: 0.3, 4: 0.3, 5: 1.5, 8: 0.3, 10: 0.3})
    weights[1] = layers.with_memories(weights[1], 4)
    # The cells' keep gates start with memories of every length, too.
    weights[6] = weights[6][0].at[:CHANNELS].set(np.linspace(-2, 4, CHANNELS)), weights[6][1]
    if model is FINE:
        # It is to find no Residual. Such a logit is clipped, so it never learns.
        weights[8] = weights[8][0].at[1].set(-50), weights[8][1]
    return weights


def leaning(logits: tuple[float, float], weights: Weights) -> Weights:
    """With these added to the logits of Percussive and of Residual."""
    biases, matrix = weights[8]
    return [
        *weights[:8],
        (jnp.asarray(biases).at[:2].add(jnp.array(logits) / LOGIT_SCALE), matrix),
        *weights[9:],
    ]


def at_rest(model: Model, clips: int) -> State:
    sizes = (model.overview,), (PAST,), (BANDS, CHANNELS)
    memory, past, cells = (jnp.zeros((clips, *size)) for size in sizes)
    return memory, past, cells


def _detail(layer: layers.Layer, inputs: jax.Array, context: jax.Array, spread: Audio) -> jax.Array:
    """A layer over each bin, plus its bands' context. A bin's weights in its bands sum to one."""
    added = (context + layer[0][:, None, None, None]).reshape(-1, BANDS) @ spread
    sums = layer[1].T @ inputs.reshape(len(inputs), -1) + added.reshape(len(context), -1)
    return sums.reshape(-1, *inputs.shape[1:])


def _shares(logits: jax.Array, steady: jax.Array) -> list[jax.Array]:
    prior = 2 * jnp.minimum(steady, 0)
    p, r, opened = (jnp.exp(jnp.clip(LOGIT_SCALE * one + prior, -20, 20)) for one in logits)
    left = jnp.minimum((1 + r) / (1 + p + r) / SMALL_SHARE, 1) ** 2
    total = p + left * (1 + r)
    return [p / total, left * r / total, opened / (1 + opened)]


def run(
    model: Model, weights: Weights, state: State, features: Features
) -> tuple[State, list[jax.Array]]:
    """Returns the last state, and for every bin its percussive and its residual share, and how much
    of its held notes those apply to."""
    bands, bins, filters = map(jnp.float32, features)
    rows, filters = bands.shape[:2], jnp.log(filters / jnp.array([0.15, 350]))
    memory, overview = layers.recurrent(weights[:4], state[0], bands.reshape(*rows, -1), filters)
    past = jnp.concatenate([state[1][None], overview[:-1]])
    context = layers.dense(weights[4], bands[:, :, :PROMPT].reshape(*rows, -1))
    context += past[..., :CHANNELS]
    places = np.arange(BANDS, dtype=np.float32)[:, None] / 8 - 1.5
    known = [
        jnp.broadcast_to(one, (*rows, BANDS, one.shape[-1]))
        for one in (places, filters[:, :, None])
    ]
    inputs = [bands.swapaxes(2, 3), *known, past[..., CHANNELS:].reshape(*rows, BANDS, 2)]
    cells, _, outputs = layers.cells(
        weights[5:9], state[2], jnp.concatenate(inputs, -1), context[:, :, None]
    )

    # From here on the channels come first, since XLA is much faster on long rows.
    low, high = np.split(model.spread, [model.low_bins], axis=1)
    outputs, bins = jnp.moveaxis(outputs, -1, 0), jnp.moveaxis(bins, 2, 0)
    highs = [shares @ high for shares in _shares(outputs[:OUTPUTS], bands[:, :, STEADY])]
    hidden = jax.nn.relu(_detail(weights[9], bins, outputs[OUTPUTS:], low))
    logits = _detail(weights[10], hidden, outputs[:OUTPUTS], low)
    planes = zip(_shares(logits, bins[STEADY]), highs, strict=True)
    return (memory, overview[-1], cells), [jnp.concatenate(plane, -1) for plane in planes]
