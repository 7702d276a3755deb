"""Produces tracks and masters the mix: loud, dense, distorted and wet, differently each time."""

import effects as fx
import numpy as np
from effects import Audio, Rng
from scipy import ndimage

from songs import HOP, LENGTH, RATE


def levelled(track: Audio, decibels: float) -> Audio:
    """Sets the level of the louder half of a track, so that its rests do not count."""
    powers = np.sort(np.mean(track.reshape(-1, 10 * HOP // 5) ** 2, axis=1))
    return track * np.float32(
        fx.gain(decibels) / np.sqrt(powers[len(powers) // 2 :].mean() + 1e-12)
    )


def amplified(rng: Rng, track: Audio) -> Audio:
    """At twice the rate, which keeps most of the distortion from folding back."""
    return fx.resample(fx.amplifier(rng, fx.resample(track, 1, 2), 2 * RATE), 2, 1)


def produced(rng: Rng, role: str, track: Audio) -> Audio:
    curve = fx.tone_curve(rng, 3)
    if role == "bass":
        curve += fx.high_pass(fx.log_uniform(rng, 22, 70), 2)
        curve += fx.low_pass(fx.log_uniform(rng, 250, 8000), 1.5)
    elif role != "drums":
        curve += fx.high_pass(fx.log_uniform(rng, 40, 260), 2)
    if rng.random() < 0.5:
        track = track * fx.compressor_gain(rng, track, RATE)
    if rng.random() < 0.25:
        track = fx.saturate(track, fx.log_uniform(rng, 0.15, 1.5), rng.uniform(0, 0.3))
    return fx.eq(track, curve, RATE)


def echoed(rng: Rng, track: Audio, beat_s: float) -> Audio:
    delay = int(RATE * fx.pick(rng, [0.11, beat_s / 2, 0.75 * beat_s, beat_s]))
    result, level = track.copy(), fx.gain(rng.uniform(-20, -8))
    for turn in (1, 2):
        fx.add_at(result, turn * delay, track * level**turn)
    return result


def reverberant(rng: Rng, track: Audio, wettest_db: float) -> Audio:
    return fx.room(rng, track, rng.uniform(-22, wettest_db), RATE) * float(track.std())


def ducked(rng: Rng, track: Audio, kicks_s: np.ndarray) -> Audio:
    dips = np.zeros(LENGTH, dtype=np.float32)
    dip = fx.audio(rng.uniform(0.5, 1) * np.linspace(1, 0, int(rng.uniform(0.1, 0.3) * RATE)))
    for time_s in kicks_s:
        fx.add_at(dips, int(time_s * RATE), dip)
    return fx.audio(track * ndimage.uniform_filter1d(np.maximum(0, 1 - dips), 60))


def mastered(rng: Rng, mix: Audio) -> Audio:
    mix = fx.eq(mix, fx.tone_curve(rng, 2), RATE)
    if rng.random() < 0.6:
        mix = mix * fx.compressor_gain(rng, mix, RATE)
    return fx.saturate(mix, fx.log_uniform(rng, 0.1, 0.6)) if rng.random() < 0.4 else mix


def noise(rng: Rng) -> Audio:
    tilt = rng.uniform(-7, 3) * np.log2(fx.CURVE_HZ.clip(20) / 500)
    curve = tilt + fx.tone_curve(rng, fx.pick(rng, [0, 5]))
    return fx.unit_rms(fx.eq(fx.noise(rng, LENGTH), curve, RATE))


def hum(rng: Rng) -> Audio:
    phase = 2 * np.pi * fx.pick(rng, [50, 60]) * np.arange(RATE // 10) / RATE
    partials = [rng.uniform(0.3, 1) / k * np.sin(k * phase) for k in range(1, rng.integers(3, 9))]
    return fx.unit_rms(np.resize(np.sum(partials, axis=0), LENGTH))
