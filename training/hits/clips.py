"""Mixes a new clip for every number, from the stems of the corpora."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import effects as fx
import numpy as np
import shards
from effects import RATE, Audio, Rng, pick
from songs import LENGTH, corpus

FULL_SCALE = np.float32(corpus.FULL_SCALE)
# For kick, snare and cymbals: how often each is left out, and the range of its treble's gain.
ABSENCES = 0.05, 0.05, 0.25
BRIGHTENING_DB = (-6, 18), (-6, 10), (-8, 3)
OCTAVES = np.log2(fx.CURVE_HZ / 1000)


@dataclass
class Clip:
    mix: Audio
    # Rows of time and drum.
    hits: np.ndarray
    # Kick, snare and cymbals as they sound in the mix, if they are known apart.
    drums: Audio | None


# A take's stems, and its rows of time and drum.
Take = tuple[np.ndarray, np.ndarray]
Labeller = Callable[[Audio], np.ndarray]


def _takes(folder: Path) -> list[Take]:
    return list(zip(shards.load(folder, "audio"), corpus.events(folder, "hits"), strict=True))


def _has_loop(take: Take) -> bool:
    """Whether its drums are a produced loop, whose hits are not known."""
    return not len(take[1]) and bool(take[0][2, ::50].any())


class Mixer:
    def __init__(self, kits: Path, songs: list[Path], label: Labeller | None) -> None:
        """Produced loops play only if there is a function to `label` their hits."""
        self.kits, self.songs = _takes(kits), [take for folder in songs for take in _takes(folder)]
        for index, (stems, hits) in enumerate(self.songs):
            if label and _has_loop((stems, hits)):
                self.songs[index] = stems, label(fx.audio(stems[2] / FULL_SCALE))

    def clip(self, rng: Rng) -> Clip:
        stems, hits = take = pick(rng, self.songs)
        band = fx.audio(stems[0] + stems[1] * np.float32(fx.gain(rng.normal(0, 4))))
        if _has_loop(take) or rng.random() < 0.5:
            drums, hits = self._kit(rng)
            drums *= fx.gain(rng.normal(-3, 4)) * (band.std() + 1) / (drums.sum(axis=0).std() + 1)
            mix = drums.sum(axis=0) + band * np.float32(rng.random() < 0.5)
            return Clip(mix / FULL_SCALE, hits, drums / FULL_SCALE)
        mix = band + stems[2] * np.float32(fx.gain(rng.normal(0, 3)))
        speed = 2 ** rng.uniform(-0.2, 0.05)
        mix = fx.fit(fx.speed(fx.eq(mix, fx.tone_curve(rng, 2)), speed), LENGTH)
        return Clip(mix / FULL_SCALE, hits[:, :2] / [speed, 1], None)

    def _kit(self, rng: Rng) -> tuple[Audio, np.ndarray]:
        """In most grooves a cymbal plays with every kick and snare, and a network would learn to
        guess it. So drums are left out, or moved against the others."""
        kit, hits = pick(rng, self.kits)
        drums, kept = np.zeros(kit.shape, dtype=np.float32), [np.zeros((0, 2))]
        for drum, absence in enumerate(ABSENCES):
            if rng.random() < absence and len(set(hits[:, 1])) == len(kit):
                continue
            delay = int(RATE * pick(rng, [0, 0, rng.uniform(0, 0.02), rng.uniform(0, 0.5)]))
            bright = rng.uniform(*BRIGHTENING_DB[drum]) * np.interp(OCTAVES, [0, 2], [0, 1])
            sound = fx.eq(fx.audio(kit[drum]), fx.tone_curve(rng, 3) + bright)
            fx.add_at(drums[drum], delay, sound * np.float32(fx.gain(rng.normal(0, 3))))
            kept.append(hits[hits[:, 1] == drum, :2] + [delay / RATE, 0])
        return drums, np.vstack(kept)
