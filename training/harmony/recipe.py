"""Teaches the harmony network from the chroma of real records and from generated songs."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import weight_file
from effects import Rng, pick
from layers import Weights, binary_loss
from songs import analysed
from songs.chords import UNKNOWN
from trainer import TrainingRecipe, blend

from harmony import model, records

STEPS = 3000
# The recipe starts from these weights, and those that ship lie this far towards the trained ones.
# From scratch, it names a solo instrument's chords less well.
START, BLEND = Path(__file__).with_name("start.safetensors"), 0.5
RECORDS, GENERATED, FRAMES = 6, 4, 200
# The share of generated songs that are heard as the records are, by their chroma alone.
PLAIN_SHARE = 0.3
# Songs for one instrument come up this many times as often: those in a key, and the exercises,
# which have the rare chords.
SOLO_REPEATS = 2, 7
KEY_WEIGHT, BASS_WEIGHT, FACT_WEIGHT = 0.4, 0.5, 0.3

# Inputs for each frame, and the chord, bass, key, presence of pitch and solo for each half frame.
Song = tuple[np.ndarray, np.ndarray]
Batch = tuple[np.ndarray, ...]


def _excerpt(rng: Rng, song: Song, is_plain: bool) -> Batch:
    """Its inputs, and the labels for the live prediction and for the whole one."""
    start = int(np.clip(rng.integers(-20, len(song[0]) - FRAMES + 20), 0, len(song[0]) - FRAMES))
    kept = model.PLAIN_INPUTS if is_plain else model.INPUTS
    inputs = np.zeros((FRAMES, 12, model.INPUTS), dtype=np.float32)
    inputs[..., :kept] = song[0][start : start + FRAMES, :, :kept]
    inputs[..., : model.PLAIN_INPUTS] *= rng.lognormal(0, 0.1, model.PLAIN_INPUTS)
    halves = 2 * (start + np.arange(FRAMES))
    late = halves - int(2 * model.DELAY)
    live = np.where(late[:, None] < 2 * start, UNKNOWN, song[1][late])
    return inputs, live, song[1][halves]


def _batches(real: list[Song], made: list[Song], seed: int, first: int) -> Iterator[Batch]:
    # Chart songs are seldom in a minor key, and today's records often are.
    shares = np.array([1 + 1.5 * np.mean(labels[:, 2] >= 12) for _, labels in real])
    for step in count(first):
        rng = np.random.default_rng([seed, step])
        chosen = rng.choice(len(real), RECORDS, p=shares / shares.sum())
        rows = [_excerpt(rng, real[index], True) for index in chosen]
        rows += [
            _excerpt(rng, pick(rng, made), rng.random() < PLAIN_SHARE) for _ in range(GENERATED)
        ]
        yield tuple(np.stack(part, axis=1) for part in zip(*rows, strict=True))


def _misses(prediction: model.Prediction, labels: np.ndarray) -> jax.Array:
    def miss(logs: jax.Array, label: np.ndarray) -> jax.Array:
        return -jnp.sum(logs * jax.nn.one_hot(label, logs.shape[-1]), axis=-1)

    chord, bass, key, pitched, solo = (labels[..., index] for index in range(5))
    total = miss(prediction.chords, chord) + BASS_WEIGHT * miss(prediction.bass, bass)
    total += KEY_WEIGHT * miss(prediction.keys, key)
    for logits, truth in (prediction.pitched, pitched), (prediction.solo, solo):
        total += FACT_WEIGHT * (truth >= 0) * binary_loss(logits, jnp.float32(truth))
    return jnp.mean(total)


def _loss(weights: Weights, state: None, batch: Batch) -> tuple[jax.Array, None]:
    live, whole = model.run(weights, jnp.asarray(batch[0]))
    return 0.5 * (_misses(live, batch[1]) + _misses(whole, batch[2])), state


def recipe(tools: Path, songs: Path, seed: int, jobs: int) -> TrainingRecipe:
    real = [
        (
            chroma,
            np.c_[labels, np.where(labels[:, 1] >= 0, 1, UNKNOWN), np.full(len(labels), UNKNOWN)],
        )
        for chroma, labels in map(
            records.read, records.songs(songs.parent / "scores", held_out=False)
        )
    ]
    made = []
    for inputs, truth in analysed.songs(tools, songs, "harmony", jobs):
        # Only chords that are played alone leave the melody unknown throughout.
        is_solo = np.isnan(truth.pitch).any() and not (truth.pitch > 0).any()
        facts = truth.chord, truth.bass, truth.key, truth.pitched, np.full(len(truth.key), is_solo)
        repeats = SOLO_REPEATS[bool((truth.key == UNKNOWN).all())] if is_solo else 1
        made += [(inputs, np.stack(facts, axis=1)[::5].astype(int))] * repeats
    batches, start = partial(_batches, real, made, seed), weight_file.load(START)
    return TrainingRecipe(start, None, _loss, batches, 1.5e-3, 0.05, partial(blend, start, BLEND))
