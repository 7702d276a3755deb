"""The lead network in JAX. crates/separation/src/splits/lead/network is its twin."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layers
import modes
import numpy as np
from layers import CHANNELS, Weights, dense
from modes import BANDS, Mode

# The patches of single bins, and those above as (patches, bins in a column).
FINE_PATCHES, POOLED = 48, ((6, 8), (2, 40))
PATCHES = FINE_PATCHES + sum(patches for patches, _ in POOLED)
VIEWS, SUMMARY, HIDDEN, GATE = 9, 4, 128, 64
# The pitches that it scores, after "none".
PITCHES = 36 + np.arange(159) / 3
SCORES = 1 + len(PITCHES)
NOVELTY, PROMINENCE, WIDENESS, CENTRE = 1, 2, 7, 8
MOST_GAIN, OVERLAP = 2.5, 4
# The layers that sum over harmonics, and that lay the comb.
CAUTIOUS = SALIENCE, COMB = 4, 9


@dataclass(frozen=True)
class Model:
    mode: Mode
    # The columns in a patch. It hears one frame in `every`.
    width: int
    every: int

    @property
    def fine_bins(self) -> int:
        return self.width * FINE_PATCHES

    @property
    def columns(self) -> int:
        return self.width * PATCHES

    @cached_property
    def edges(self) -> np.ndarray:
        """Each column's first bin, and the end of the last."""
        patches, sizes = np.array([(FINE_PATCHES, 1), *POOLED]).T
        return np.append(0, np.cumsum(np.repeat(sizes, patches * self.width)))

    def pooled(self, bins: np.ndarray) -> np.ndarray:
        """Sums the last axis into columns."""
        return np.asarray(np.add.reduceat(bins[..., : self.edges[-1]], self.edges[:-1], axis=-1))

    @property
    def band_inputs(self) -> int:
        return (4 + self.mode.lookahead) * BANDS


LIVE, STUDIO = Model(modes.LIVE, 4, 2), Model(modes.STUDIO, 8, 1)

# The memories of the four recurrent parts, and then the band network's last priors and contexts.
State = tuple[jax.Array, ...]


class Answer(NamedTuple):
    # The gains of each column of the stereo image's centre, and of all that lies off it.
    centre: jax.Array
    off_centre: jax.Array
    # The pitches' scores before and after the band network has had its say.
    scores: tuple[jax.Array, jax.Array]
    # The log odds, for each patch, that the gate is open.
    openings: jax.Array


def at_rest(clips: int) -> State:
    cells = jnp.zeros((clips, PATCHES, CHANNELS))
    bands, gate, priors = (jnp.zeros((clips, width)) for width in (HIDDEN, GATE, SCORES))
    return cells, bands, cells, gate, priors, cells


def run(
    model: Model,
    weights: Weights,
    state: State,
    bands: jax.Array,
    views: jax.Array,
    voice_only: jax.Array,
) -> tuple[State, Answer]:
    """`views` is (frame, clip, patch, view, column), and `voice_only` is 0 or 1 for each clip."""
    steps, width = views.shape[:2], views.shape[-1]
    patch, flag = np.arange(PATCHES), jnp.broadcast_to(voice_only[:, None], (*steps, 1))
    place = np.c_[patch / 24 - 1, 4 / (2 + patch), patch >= FINE_PATCHES].astype(np.float32)
    # A cell's place and the flag are the same in every frame, so they act as a bias.
    early, by_place, by_flag, late = jnp.split(weights[0][1], CENTRE * width + np.array([0, 3, 4]))
    fixed = place @ by_place + voice_only[:, None, None] * by_flag
    first_layers = [(weights[0][0], jnp.vstack([early, late])), *weights[1:4]]
    inputs = views.reshape(*steps, PATCHES, -1)
    detectors, blends, outputs = layers.cells(first_layers, state[0], inputs, fixed)
    evidence = outputs[:, :, :FINE_PATCHES, : 2 * width].reshape(*steps, -1)
    first = dense(weights[SALIENCE], evidence)

    chances = 2 * jnp.sqrt(jax.nn.softmax(first) + 1e-4)
    summaries = outputs[..., 2 * width :].reshape(*steps, -1)
    embedding = layers.rectified(weights[5], bands, summaries, chances, flag)
    memories = layers.gru(weights[6:8], state[1], embedding)
    priors, context = jnp.split(dense(weights[8], embedding, memories), [SCORES], -1)
    contexts = dense(weights[10], jax.nn.relu(context)).reshape(*steps, PATCHES, CHANNELS)
    last_memory, *last_advice = memories[-1], priors[-1], contexts[-1]
    if model.every > 1:
        # The band network works between the steps, so each step has what it made of the one before.
        pairs = zip((state[1], *state[4:]), (memories, priors, contexts), strict=True)
        memories, priors, contexts = (jnp.concatenate([old[None], new[:-1]]) for old, new in pairs)
    teeth = dense(weights[COMB], jax.nn.softmax(first + priors)).reshape(*steps, PATCHES, width)

    novelty, prominence = views[..., NOVELTY, :], views[..., PROMINENCE, :]
    inputs = jnp.concatenate([blends, teeth, teeth * prominence], -1)
    maskers, _, outputs = layers.cells(weights[11:15], state[2], inputs, contexts)
    own, a, b, c, gain, offset, d, cut, e, summaries = jnp.split(outputs, width + np.arange(9), -1)
    detail = b * novelty + c * prominence + d * views[..., CENTRE, :]
    shares = jax.nn.sigmoid(own + a * teeth + detail)
    mask = MOST_GAIN * jax.nn.sigmoid(gain) * shares - jax.nn.sigmoid(offset)

    summaries = summaries.reshape(*steps, -1)
    gate, logits = layers.recurrent(weights[15:], state[3], summaries, memories, flag)
    mask *= jax.nn.sigmoid(logits[..., :PATCHES, None])
    cuts = cut + logits[..., PATCHES:, None] + e * views[..., WIDENESS, :]
    centre, off = (
        (mask * jax.nn.sigmoid(one)).reshape(*steps, -1) for one in (OVERLAP + cuts, -cuts)
    )
    answer = Answer(centre, off, (first, first + priors), logits[..., :PATCHES])
    return (detectors, last_memory, maskers, gate, *last_advice), answer
