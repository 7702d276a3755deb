"""Mixes a band and a drummer the way a careless engineer might, a different way each time."""

import effects as fx
import numpy as np
from effects import CLIP, Audio, Rng

from drum_focus import drums
from drum_focus.band import Band

# role: (chance that it plays, mean level in dB)
LINE_UP = [
    ("bass", 0.88, 0),
    ("guitar", 0.8, -1),
    ("guitar", 0.35, -3),
    ("keys", 0.35, -3),
    ("lead", 0.2, -3),
    ("voice", 0.6, 0),
]


def _treated(rng: Rng, role: str, take: Audio) -> Audio:
    curve = fx.tone_curve(rng, 3.5)
    if role == "bass":
        curve += fx.high_pass(fx.log_uniform(rng, 25, 70), 2)
        curve += fx.low_pass(fx.log_uniform(rng, 300, 8000), 1.5)
        if rng.random() < 0.3:
            take = fx.saturate(take, fx.log_uniform(rng, 0.3, 3), rng.uniform(0, 0.3))
    else:
        curve += fx.high_pass(fx.log_uniform(rng, 40, 200), 2)
        if rng.random() < {"guitar": 0.5, "lead": 0.3}.get(role, 0.05):
            take = fx.amplifier(rng, take)
    if rng.random() < 0.4:
        take = take * fx.compressor_gain(rng, take)
    if rng.random() < 0.15:  # it enters or leaves during the clip
        fade = np.clip((np.arange(CLIP) - rng.integers(CLIP // 4, 3 * CLIP // 4)) / 2000, 0, 1)
        take = fx.audio(take * (fade if rng.random() < 0.5 else 1 - fade))
    return fx.unit_rms(fx.eq(take, curve))


def _accompaniment(rng: Rng, band: Band, ratio: float, is_solo: bool) -> Audio:
    low, rest = np.zeros((2, CLIP), dtype=np.float32)
    soloist = str(rng.choice(["bass", "bass", "lead", "lead", "guitar", "keys", "voice"]))
    for role, chance, level_db in [(soloist, 1, 0)] if is_solo else LINE_UP:
        if rng.random() < chance:
            take = band.takes[role][rng.integers(len(band.takes[role]))]
            take = _treated(rng, role, fx.fit(fx.speed(take, ratio)))
            bus = low if role == "bass" else rest
            bus += take * fx.gain(level_db + rng.normal(0, 3.5))
    if rng.random() < 0.6:
        rest = fx.room(rng, rest, rng.uniform(-22, -3)) * rest.std()
    return fx.unit_rms(low + rest)


def _drummer(rng: Rng, hits: drums.Hits, loops: list[Audio], grid_s: np.ndarray) -> Audio:
    if rng.random() < 0.05:
        loop = fx.speed(loops[rng.integers(len(loops))], 2 ** rng.normal(-0.1, 0.2))
        track = np.resize(np.roll(loop, rng.integers(len(loop))), CLIP)
    else:
        track = drums.track(rng, hits, grid_s + rng.normal(0, 0.008))
    if rng.random() < 0.75:
        track = fx.room(rng, track, rng.uniform(-22, -3))
    if rng.random() < 0.5:
        track = track * fx.compressor_gain(rng, track)
    if rng.random() < 0.3:
        track = fx.saturate(track, fx.log_uniform(rng, 0.1, 0.8))
    return fx.unit_rms(fx.eq(track, fx.tone_curve(rng, 2)))


def mix(rng: Rng, band: Band, hits: drums.Hits, loops: list[Audio]) -> tuple[Audio, Audio]:
    """Returns a mix, and the drums in it."""
    ratio, is_solo = 2 ** rng.uniform(-0.25, 0.25), rng.random() < 0.14
    others = _accompaniment(rng, band, ratio, is_solo) * (rng.random() > 0.03)
    kit = _drummer(rng, hits, loops, band.grid_s / ratio) * fx.gain(rng.normal(-4, 4))
    kit *= rng.random() > (0.5 if is_solo else 0.04)
    hiss_db = rng.uniform(-40, 0) if rng.random() < 0.04 else rng.uniform(-110, -45)
    others += fx.noise(rng, CLIP) * fx.gain(hiss_db)
    if rng.random() < 0.25:  # a lossy codec, or a low sample rate
        curve = fx.low_pass(fx.log_uniform(rng, 5000, 18_000), 30)
        others, kit = fx.eq(others, curve), fx.eq(kit, curve)
    bus = fx.compressor_gain(rng, others + kit) if rng.random() < 0.25 else np.float32(1)
    return fx.audio((others + kit) * bus), fx.audio(kit * bus)
