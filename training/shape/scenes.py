"""Mixes a new scene for every number, from the tracks of notes, drums and noises."""

from dataclasses import dataclass
from pathlib import Path

import effects as fx
import numpy as np
import shards
from effects import RATE, Audio, Rng, pick
from songs import LENGTH
from songs.remix import CLIP_LENGTH

from shape import drums, notes
from shape.stems import UNIT

# In per cent, how often each set of notes, drums and noise plays. A track in a DAW is often one
# instrument alone.
LINE_UPS = {"n": 21, "d": 10, "z": 3, "nd": 14, "nz": 9, "dz": 3, "ndz": 40}
# How often the drums are bare clicks: alone, and in a mix.
CLICK_SHARES = 0.2, 0.01
# How often they are bursts of the scene's own noise, which only their attack tells from a gust:
# without notes, and with them.
BURST_SHARES = 0.2, 0.03


@dataclass
class Scene:
    # A row for each channel.
    mix: Audio
    # The first channel's Harmonic, Percussive and Residual.
    parts: Audio
    time_s: float


def _other_channel(rng: Rng, sound: Audio, width_db: float) -> Audio:
    """The same sound from another place, with a late copy that makes it wide."""
    late = np.roll(sound, rng.integers(100, 1200)) * np.float32(fx.gain(width_db))
    return fx.audio((sound + late) * np.float32(fx.gain(rng.normal(0, pick(rng, [0.3, 4])))))


class Mixer:
    def __init__(self, folder: Path) -> None:
        self.notes, self.drums, self.noises, self.times_s = (
            shards.load(folder, name) for name in ("notes", "drums", "noises", "times")
        )

    def scene(self, rng: Rng) -> Scene:
        line_up = str(rng.choice(list(LINE_UPS), p=np.array(list(LINE_UPS.values())) / 100))
        parts, time_s = np.zeros((3, CLIP_LENGTH), dtype=np.float32), drums.time_filter(rng)
        # Each source's sound, and its greatest width in dB.
        sources: list[tuple[Audio, float]] = []

        def cut(track: np.ndarray, level_db: float) -> Audio:
            start = int(rng.integers(LENGTH - CLIP_LENGTH))
            sound = fx.audio(track[..., start:][..., :CLIP_LENGTH])
            sound *= fx.gain(level_db) / UNIT
            if len(line_up) > 1 and rng.random() < 0.1:
                # It comes in or leaves.
                fade = np.clip((np.arange(CLIP_LENGTH) - rng.integers(CLIP_LENGTH)) / 6000, 0, 1)
                sound *= pick(rng, [fade, 1 - fade])
            return sound

        noise_track = pick(rng, self.noises)
        if "n" in line_up:
            parts += (rows := cut(pick(rng, self.notes), 0))
            sources.append((fx.summed(rows), 0))
        if "d" in line_up:
            index = int(rng.integers(len(self.drums)))
            track, time_s = self.drums[index], float(self.times_s[index])
            if rng.random() < CLICK_SHARES[len(line_up) > 1]:
                track = UNIT * drums.clicks(rng)
            elif rng.random() < BURST_SHARES["n" in line_up]:
                track = UNIT * drums.bursts(rng, fx.audio(noise_track), time_s)
            parts += (rows := cut(track, rng.normal(-2, 5) * ("n" in line_up)))
            sources.append((fx.summed(rows), -10))
        if "z" in line_up or rng.random() < 0.7:
            level_db = rng.normal(-10, 6) if "z" in line_up else rng.uniform(-70, -25)
            parts[2] += (noise := cut(noise_track, level_db * (line_up != "z")))
            sources.append((noise, 20))

        mix = parts.sum(axis=0, keepdims=True)
        if rng.random() < 0.4:
            widths_db = [most - rng.uniform(0, 25) for _, most in sources]
            others = (
                _other_channel(rng, sound, width) / np.hypot(1, fx.gain(width))
                for (sound, _), width in zip(sources, widths_db, strict=True)
            )
            mix = fx.audio(np.vstack([mix, sum(others)]))
        if rng.random() < 0.06:
            # A lossy codec, or a low sample rate.
            curve = fx.low_pass(pick(rng, [7600, 10_500]), 30)
            mix, parts = fx.eq(mix, curve), fx.eq(parts, curve)
        gains = _gains(rng, mix[0])
        _start(rng, parts, gains)
        return Scene(mix * gains, parts * gains, time_s)


def _gains(rng: Rng, mix: Audio) -> Audio:
    """A compressor on the whole mix, and a passage that is much softer or louder."""
    gains = fx.compressor_gain(rng, mix) if rng.random() < 0.25 else np.ones_like(mix)
    gains *= mix.std() / ((gains * mix).std() + 1e-9)
    if rng.random() < 0.06:
        edges = rng.integers(CLIP_LENGTH) + np.array([0, RATE // 8])
        levels = rng.permutation([1, fx.gain(rng.uniform(-30, -10))])
        gains *= np.interp(np.arange(CLIP_LENGTH), edges, levels)
    return gains


def _start(rng: Rng, parts: Audio, gains: Audio) -> None:
    """The scene fades in, or else is cut into, which is an attack like any other."""
    if rng.random() < 0.3:
        fade = np.linspace(0, 1, int(rng.uniform(0.05, 0.3) * RATE))
        gains[: len(fade)] *= fade
        return
    attacks = parts[::2, : len(notes.ATTACK)] * notes.ATTACK
    parts[::2, : len(notes.ATTACK)] -= attacks
    parts[1, : len(notes.ATTACK)] += attacks.sum(axis=0)
