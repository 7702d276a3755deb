"""Learns the spectral templates of kick, snare and cymbals from many kits."""

from pathlib import Path

import modes
import numpy as np
import shards
from effects import Audio, audio

# How many each drum has.
COUNTS = (4, 6, 6)
UPDATES, MOST_CLIPS = 150, 300


def factorise(frames: np.ndarray, templates: np.ndarray) -> np.ndarray:
    """Multiplicative updates under the KL divergence. Frames and templates are rows."""
    activations = np.ones((len(frames), len(templates)))
    for _ in range(UPDATES):
        activations *= frames / (activations @ templates + 1e-12) @ templates.T
        templates = templates * (activations.T @ (frames / (activations @ templates + 1e-12)))
        templates /= templates.sum(axis=1, keepdims=True)
    return templates


def learn(kits: Path, seed: int) -> Audio:
    rng, mode = np.random.default_rng(seed), modes.STUDIO_KIT
    drums: list[list[np.ndarray]] = [[] for _ in COUNTS]
    for clip in shards.load(kits, "audio")[:MOST_CLIPS]:
        magnitudes = np.sqrt(np.abs(mode.spectra(clip, 100, 300)) ** 2 @ mode.bands.T)
        for own, frames in zip(drums, magnitudes, strict=True):
            # The loudest frames of a drum, so that each kit counts the same.
            own.append(frames[np.argsort(frames.sum(axis=1))[-60::2]] / (frames.max() + 1e-3))
    learned = [
        factorise(np.vstack(own), rng.uniform(0.5, 1, (count, modes.BANDS)) / modes.BANDS)
        for own, count in zip(drums, COUNTS, strict=True)
    ]
    return audio(np.vstack(learned) + 1e-5)
