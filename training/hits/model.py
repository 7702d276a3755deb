"""The hit network in JAX. crates/analysis/src/hits has its twin."""

import jax
import jax.numpy as jnp
import layers
import numpy as np
from layers import Weights
from modes import BANDS

INPUTS, HIDDEN, JUDGES = 7 * BANDS, 128, 64
# Row n says which of kick, snare and cymbals are in the set with that number.
SETS = np.arange(8)[:, None] >> np.arange(3) & 1
# The prompt answer and the patient one each have a logit for every set, and each drum's level.
ANSWER = len(SETS) + 3
# The patient answer reads the states of these ages: the oldest is from just after the attack.
AGES = 12, 8, 0


def initial(rng: np.random.Generator) -> Weights:
    patient = [(len(AGES) * HIDDEN, JUDGES), (JUDGES, ANSWER)]
    shapes = [*layers.recurrent_shapes(INPUTS, HIDDEN, ANSWER), *patient]
    weights = layers.initial(rng, shapes, {3: 0.1, 5: 0.1})
    weights[1] = layers.with_memories(weights[1], 5)
    return weights


def silence(clips: int) -> jax.Array:
    """The past states of a network that has had no sound, as (clip, frame, unit)."""
    return jnp.zeros((clips, AGES[0], HIDDEN))


def answers(weights: Weights, past: jax.Array, rows: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Returns the newest states, and the outputs as (frame, clip, answer, value)."""
    embedding = layers.rectified(weights[0], rows)
    new = layers.gru(weights[1:3], past[:, -1], embedding)
    states = jnp.concatenate([past.swapaxes(0, 1), new])
    judged = layers.rectified(weights[4], *(states[AGES[0] - age :][: len(new)] for age in AGES))
    outputs = layers.dense(weights[3], embedding, new), layers.dense(weights[5], judged)
    return states[-AGES[0] :].swapaxes(0, 1), jnp.stack(outputs, axis=2)
