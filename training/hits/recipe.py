"""Teaches the network that finds hits, on kits alone and in bands."""

from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path

import jax
import jax.numpy as jnp
import layers
import numpy as np
from effects import RATE
from layers import Weights
from modes import LIVE
from scipy.signal import find_peaks
from songs import LENGTH
from trainer import TrainingRecipe
from walks import walk

from hits import model
from hits.clips import Clip, Mixer

# The frames and clips of a batch.
BATCH = 150, 24
FRAMES = LENGTH // LIVE.hop
# For the prompt answer and the patient one: the frames after an attack in which it is given.
WINDOWS = (0.6, 8), (12.5, 18.5)
LEVEL_STEP_DB = 10
# Each stage's share of the updates, and its learning rate: a draft, the main run with the loops
# that the draft has labelled, and a short one on hard cases.
STAGES = (1 / 6, 4e-3), (2 / 3, 4e-3), (1 / 6, 1.5e-3)

Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


def network_inputs(tools: Path, mix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's inputs, and its running level."""
    rows = LIVE.network_inputs(tools, ["hits"], mix).reshape(-1, model.INPUTS + 1)
    return rows[:, :-1], rows[:, -1]


def _targets(clip: Clip, levels: np.ndarray) -> np.ndarray:
    """For each frame and answer: whether each drum was struck, and its level or NaN."""
    targets = np.zeros((FRAMES, 2, 2, 3), dtype=np.float32)
    targets[:, :, 1] = np.nan
    for time_s, drum in clip.hits[clip.hits[:, 0] < (FRAMES - 8) * LIVE.hop / RATE]:
        frame, level = max(time_s, 0) * RATE / LIVE.hop - 1, np.nan
        if clip.drums is not None:
            attack = clip.drums[int(drum), int(frame + 1) * LIVE.hop :][: 6 * LIVE.hop]
            # A full-scale sine has a mean square of a half, and a running level of an eighth.
            power = np.mean(attack**2) / (4 * levels[int(frame) + 4])
            level = 10 * np.log10(np.clip(power, 1e-5, 1e4)) / LEVEL_STEP_DB
        for answer, (first, last) in enumerate(WINDOWS):
            span = slice(int(np.ceil(frame + first)), int(np.ceil(frame + last)))
            targets[span, answer, :, int(drum)] = 1, level
    return targets


def _loss(weights: Weights, state: jax.Array, batch: Batch) -> tuple[jax.Array, jax.Array]:
    state, outputs = model.answers(weights, layers.kept(state, batch[2]), jnp.asarray(batch[0]))
    logits, levels = jnp.split(outputs, [len(model.SETS)], axis=-1)
    struck, true_levels = jnp.moveaxis(batch[1], 3, 0)
    is_true_set = jnp.all(struck[..., None, :] == model.SETS, axis=-1)
    cross_entropy = -jnp.sum(is_true_set * jax.nn.log_softmax(logits), axis=-1)
    misses = jnp.where(jnp.isnan(true_levels), 0, levels - jnp.nan_to_num(true_levels))
    return 3 * jnp.mean(cross_entropy + 0.1 * jnp.sum(misses**2, axis=-1)), state


def _labelled(tools: Path, draft: Weights, loop: np.ndarray) -> np.ndarray:
    """The rows of time and drum that the draft's patient answer gives for drums on their own."""
    outputs = jax.jit(model.answers)(
        draft, model.silence(1), network_inputs(tools, loop)[0][:, None]
    )[1]
    chances = np.asarray(jax.nn.softmax(outputs[:, 0, 1, : len(model.SETS)]) @ model.SETS)
    rows = [np.zeros((0, 2))]
    for drum, own in enumerate(chances.T):
        peaks = find_peaks(own, height=0.5, prominence=0.25, distance=7, width=0)[1]
        times_s = (peaks["left_ips"] + 1.5 - WINDOWS[1][0]) * LIVE.hop / RATE
        rows.append(np.c_[times_s, np.full(len(times_s), drum)])
    return np.vstack(rows)


def recipe(
    tools: Path, kits: Path, songs: list[Path], seed: int, stage: int, draft: Weights
) -> TrainingRecipe:
    """One of the `STAGES`. It starts from the `draft`, which also labels the produced loops."""
    mixer = Mixer(kits, songs, partial(_labelled, tools, draft) if draft else None)
    is_last = stage == len(STAGES) - 1

    @lru_cache(2 * BATCH[1])
    def table(number: int) -> tuple[np.ndarray, np.ndarray]:
        # The first stage has no draft, so the later ones hear other clips.
        rng = np.random.default_rng([seed, len(draft), number])
        clip = mixer.hard_clip(rng) if is_last else mixer.clip(rng)
        inputs, levels = network_inputs(tools, clip.mix)
        return inputs, _targets(clip, levels)

    def batches(first: int) -> Iterator[Batch]:
        for numbers, starts, keeps in walk(seed + is_last, first, 2**31, FRAMES, BATCH):
            places = list(zip(numbers.tolist(), starts, strict=True))
            inputs, targets = (
                np.stack([table(number)[part][start:][: BATCH[0]] for number, start in places], 1)
                for part in (0, 1)
            )
            yield inputs, targets, keeps

    weights = draft or model.initial(np.random.default_rng(seed))
    return TrainingRecipe(weights, model.silence(BATCH[1]), _loss, batches, STAGES[stage][1], 0.1)
