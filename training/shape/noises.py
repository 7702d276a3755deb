"""Tracks that are wholly Residual: recorded noises, and made-up hiss, wind, rain and breath."""

from pathlib import Path

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng, pick
from songs import LENGTH, SECONDS, mix_bus
from songs.singers import per_sample, wander

from shape import recordings


def _gusts(rng: Rng) -> Audio:
    """Noises of several colours, which swell and ebb each in its own way."""
    width, depth = fx.log_uniform(rng, 12, 150), rng.uniform(0.2, 1)
    swells = (np.exp(depth * per_sample(wander(rng, width))) for _ in range(rng.integers(1, 4)))
    return fx.audio(np.sum([mix_bus.noise(rng) * swell for swell in swells], axis=0))


def _patter(rng: Rng) -> Audio:
    """So many small clicks that none is heard as a hit: rain, applause or a worn record."""
    rate, spread = fx.log_uniform(rng, 40, 2000), rng.uniform(0.2, 0.9)
    ring_s, sound = fx.log_uniform(rng, 0.0003, 0.008), np.zeros(LENGTH, dtype=np.float32)
    for _ in range(5):
        clicks = (rng.random(LENGTH) < rate / 5 / RATE) * rng.lognormal(0, spread, LENGTH)
        click = fx.noise(rng, 2000) * np.exp(-np.arange(2000) / (ring_s * RATE))
        sound += fx.convolved(fx.audio(clicks), fx.eq(fx.audio(click), fx.tone_curve(rng, 4)))
    sound = fx.room(rng, sound, rng.uniform(-15, 3))
    return fx.audio(fx.unit_rms(sound) + mix_bus.noise(rng) * fx.gain(rng.uniform(-15, 3)))


def _record(rng: Rng) -> Audio:
    """The hiss, rumble and crackle of vinyl or of a fire."""
    pops = (rng.random(LENGTH) < fx.log_uniform(rng, 8, 80) / RATE) * rng.lognormal(0, 1, LENGTH)
    colour = fx.tone_curve(rng, 4) + fx.low_pass(fx.log_uniform(rng, 60, 6000), rng.uniform(0.3, 1))
    crackle = fx.eq(fx.audio(pops * rng.choice([-1, 1], LENGTH)), colour)
    return fx.audio(mix_bus.noise(rng) + fx.unit_rms(crackle) * fx.gain(rng.uniform(-10, 2)))


def _breaths(rng: Rng) -> Audio:
    levels = np.full(LENGTH, fx.gain(rng.uniform(-40, -15)))
    for start_s in rng.uniform(0, SECONDS, rng.integers(5, 16)):
        fx.add_at(levels, int(start_s * RATE), np.hanning(rng.uniform(0.3, 1.5) * RATE // 1))
    curve = fx.high_pass(fx.log_uniform(rng, 200, 1500), 1) + fx.tone_curve(rng, 6)
    return fx.eq(fx.audio(levels * fx.noise(rng, LENGTH)), curve)


def track(rng: Rng, material: Path) -> Audio:
    if rng.random() < 0.45:
        sound = recordings.looped(rng, recordings.of(material, "noises"))
    else:
        sound = pick(rng, [*3 * [mix_bus.noise, _gusts, _patter], _record, _record, _breaths])(rng)
    # Any band may be noise, so that its colour says nothing: not even that of a guitar's speaker.
    lowest_hz = fx.log_uniform(rng, *pick(rng, [(3, 30), (12, 100), (100, 1500)]))
    curve = fx.tone_curve(rng, 3) + fx.high_pass(lowest_hz, pick(rng, [2, 2, 4]))
    if rng.random() < 0.35:
        curve += fx.low_pass(
            fx.log_uniform(rng, 4 * max(lowest_hz, 40), 9000), pick(rng, [2, 4, 20])
        )
    if rng.random() < 0.25:
        sound = fx.audio(
            sound * np.exp(0.6 * per_sample(wander(rng, fx.log_uniform(rng, 25, 100))))
        )
    return fx.eq(sound, curve)
