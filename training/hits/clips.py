"""Mixes a new clip for every number, from the stems of the corpora."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import effects as fx
import numpy as np
import shards
from effects import RATE, Audio, Rng, pick
from scipy import signal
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


def _thud(rng: Rng, snare: Audio) -> Audio:
    """Deep noise that follows a snare's level. With it, the start is much like a kick's."""
    noise = fx.unit_rms(
        fx.eq(fx.noise(rng, LENGTH), fx.low_pass(fx.log_uniform(rng, 100, 2000), 1))
    )
    level = signal.lfilter([0.02], [1, -0.98], np.abs(snare))
    return fx.audio(noise * level * fx.gain(rng.uniform(-15, 3)))


def _noise_snare(rng: Rng, times_s: np.ndarray) -> Audio:
    """A synthesiser's snare at these times: a short tone, and broad noise that may drown it."""
    time = np.arange(RATE // 2) / RATE
    tone = np.sin(2 * np.pi * rng.uniform(150, 280) * time) * np.exp(
        -time / rng.uniform(0.02, 0.07)
    )
    curve = rng.uniform(-5, 0) * OCTAVES + fx.high_pass(fx.log_uniform(rng, 10, 400), 1)
    noise = fx.unit_rms(fx.eq(fx.noise(rng, len(time)), curve + fx.tone_curve(rng, 1.5)))
    stroke = tone + noise * fx.gain(rng.uniform(-14, 4)) * np.exp(-time / rng.uniform(0.025, 0.1))
    track = np.zeros(LENGTH, dtype=np.float32)
    for time_s in times_s:
        fx.add_at(track, int(time_s * RATE), fx.audio(stroke))
    return track


def _paused(rng: Rng, clip: Clip) -> Clip:
    """Cuts out the sound before some hits, for about as long as the features take to forget."""
    times_s, is_kept, free_s = clip.hits[:, 0], np.ones(len(clip.hits), dtype=bool), 0.0
    for time_s in np.sort(times_s):
        if time_s > free_s + 0.6 and not np.any((times_s < time_s) & (times_s > time_s - 0.05)):
            start_s = time_s - rng.uniform(0.4, 0.7)
            clip.mix[max(0, int(start_s * RATE)) : int(time_s * RATE)] = 0
            is_kept &= (times_s < start_s - 0.005) | (times_s >= time_s)
            free_s = time_s + rng.uniform(0.3, 2)
    return Clip(clip.mix, clip.hits[is_kept], clip.drums)


class Mixer:
    def __init__(self, kits: Path, songs: list[Path], label: Labeller | None) -> None:
        """Produced loops play only if there is a function to `label` their hits."""
        self.kits, self.songs = _takes(kits), [take for folder in songs for take in _takes(folder)]
        for index, (stems, hits) in enumerate(self.songs):
            if label and _has_loop((stems, hits)):
                self.songs[index] = stems, label(fx.audio(stems[2] / FULL_SCALE))

    def hard_clip(self, rng: Rng) -> Clip:
        """Songs seldom have what a player tries first: drums alone, and a stroke out of silence."""
        if rng.random() < 0.55:
            clip = self.clip(rng)
        else:
            drums, hits = self._kit(rng)
            if (choice := rng.random()) < 0.3:
                drums[1] += _thud(rng, drums[1])
            elif choice < 0.6:
                snare = _noise_snare(rng, hits[hits[:, 1] == 1, 0])
                drums[1] = snare * (np.abs(drums[1]).max() / (np.abs(snare).max() + 1e-9))
            clip = Clip(drums.sum(axis=0) / FULL_SCALE, hits, drums / FULL_SCALE)
        return _paused(rng, clip) if rng.random() < 0.5 else clip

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
