"""Fits any of the networks. A run that is stopped goes on from its last checkpoint."""

import pickle
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np
import optax
from layers import Weights

CHECKPOINT_STEPS = 250


@dataclass(frozen=True)
class TrainingRecipe:
    """All that one run of the optimiser needs."""

    weights: Weights
    # What a recurrent network carries from one batch to the next.
    state: Any
    # From weights, state and a batch to the loss and the next state.
    loss: Callable[[Weights, Any, Any], tuple[jax.Array, Any]]
    # The batches from a step on. They depend only on the seed and the step.
    batches: Callable[[int], Iterator[Any]]
    learning_rate: float
    weight_decay: float
    # From the weights that were trained to those that ship.
    finished: Callable[[Weights], Weights] = list


def blend(start: Weights, share: float, trained: Weights) -> Weights:
    """The weights that lie this share of the way from those at the start to the trained ones.

    Such a blend does better on records than the trained ones (Wortsman and others, 2022).
    """
    return list(jax.tree.map(lambda old, new: old + share * (new - old), start, trained))


def fit(recipe: TrainingRecipe, steps: int, checkpoint: Path) -> Weights:
    schedule = optax.warmup_cosine_decay_schedule(0, recipe.learning_rate, steps // 30, steps)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1.0),
        optax.contrib.muon(schedule, weight_decay=recipe.weight_decay),
    )

    @jax.jit
    def update(weights: Weights, moments: Any, state: Any, batch: Any) -> tuple[Any, ...]:
        (value, state), slopes = jax.value_and_grad(recipe.loss, has_aux=True)(
            weights, state, batch
        )
        changes, moments = optimiser.update(slopes, moments, weights)
        return optax.apply_updates(weights, changes), moments, state, value

    done, weights, moments, state = 0, recipe.weights, optimiser.init(recipe.weights), recipe.state
    if checkpoint.exists():
        done, weights, moments, state = pickle.loads(checkpoint.read_bytes())
    losses, began = [], time.monotonic()
    for step, batch in zip(range(done + 1, steps + 1), recipe.batches(done), strict=False):
        weights, moments, state, value = update(weights, moments, state, batch)
        # Not waiting for the value lets the next batch be made while this one is learned.
        losses.append(value)
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            unfinished = checkpoint.with_suffix(".part")
            unfinished.write_bytes(pickle.dumps(jax.device_get((step, weights, moments, state))))
            unfinished.replace(checkpoint)
            loss, seconds = np.mean(losses[-CHECKPOINT_STEPS:]), time.monotonic() - began
            print(f"{checkpoint.stem}: step {step}, loss {loss:.3f}, {seconds:.0f} s", flush=True)
    return recipe.finished(weights)
