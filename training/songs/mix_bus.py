"""Produces tracks and masters the mix: loud, dense, distorted and wet, differently each time."""

import effects as fx
import numpy as np
from effects import Audio, Rng
from scipy import fft, ndimage

from songs import HOP, LENGTH, RATE, SECONDS

BRIGHTNESS_HZ = (100, 1000), (1500, 5000)


def levelled(track: Audio, decibels: float) -> Audio:
    """Sets the level of the louder half of a track, so that its rests do not count."""
    powers = np.sort(np.mean(fx.summed(track).reshape(-1, 2 * HOP) ** 2, axis=1))
    return track * np.float32(
        fx.gain(decibels) / np.sqrt(powers[len(powers) // 2 :].mean() + 1e-12)
    )


def produced(rng: Rng, role: str, track: Audio) -> Audio:
    curve = fx.tone_curve(rng, 3)
    if role == "bass":
        curve += fx.high_pass(fx.log_uniform(rng, 22, 70), 2)
        curve += fx.low_pass(fx.log_uniform(rng, 250, 8000), 1.5)
    elif role != "drums":
        curve += fx.high_pass(fx.log_uniform(rng, 40, 260), 2)
    if rng.random() < 0.5:
        track = track * fx.compressor_gain(rng, track)
    if rng.random() < 0.25:
        track = fx.saturate(track, fx.log_uniform(rng, 0.15, 1.5), rng.uniform(0, 0.3))
    return fx.eq(track, curve)


def roaring(rng: Rng, guitar: Audio) -> Audio:
    """Strings that scrape and drift, through an amplifier that turns much of that into noise."""
    drift = np.interp(np.arange(LENGTH), np.linspace(0, LENGTH, 120), rng.uniform(0, 40, 120))
    level = ndimage.uniform_filter1d(np.abs(guitar), 100)
    attacks = np.maximum(level - np.roll(ndimage.maximum_filter1d(level, 400), 400), 0)
    scrape = (level * fx.gain(rng.uniform(-32, -10)) + attacks * rng.uniform(0, 1.5)) * fx.noise(
        rng, LENGTH
    )
    strings = guitar + rng.uniform(0, 0.8) * guitar[np.arange(LENGTH) - drift.astype(int)] + scrape
    return fx.amplifier(rng, fx.saturate(fx.audio(strings), fx.log_uniform(rng, 0.5, 6)))


def presence(rng: Rng, voice: Audio, usual_db: float) -> np.ndarray:
    """An EQ curve that brings a voice's upper formants to about `usual_db` against its lower."""
    powers = np.abs(fft.rfft(voice)) ** 2
    low, high = (powers[int(a * SECONDS) : int(b * SECONDS)].sum() for a, b in BRIGHTNESS_HZ)
    now_db = 10 * np.log10((high + 1e-9) / (low + 1e-9))
    lift_db = np.clip(rng.normal(usual_db, 4.5) - now_db, -3, 20)
    return np.asarray(lift_db * np.interp(np.log(fx.CURVE_HZ), np.log([400, 2500]), [0, 1]))


def polished(rng: Rng, voice: Audio) -> Audio:
    """A record's voice is bright and even: its octaves from 500 Hz to 4 kHz are nearly level."""
    voice = fx.eq(voice, presence(rng, voice, -8))
    return fx.audio(voice * fx.compressor_gain(rng, voice))


def echoed(rng: Rng, track: Audio, beat_s: float) -> Audio:
    delay = int(RATE * fx.pick(rng, [0.11, beat_s / 2, 0.75 * beat_s, beat_s]))
    result, level = track.copy(), fx.gain(rng.uniform(-20, -8))
    for turn in (1, 2):
        fx.add_at(result, turn * delay, track * level**turn)
    return result


def reverberant(rng: Rng, track: Audio, wettest_db: float) -> Audio:
    return fx.room(rng, track, rng.uniform(-22, wettest_db))


def ducked(rng: Rng, track: Audio, kicks_s: np.ndarray) -> Audio:
    dips = np.zeros(LENGTH, dtype=np.float32)
    dip = fx.audio(rng.uniform(0.5, 1) * np.linspace(1, 0, int(rng.uniform(0.1, 0.3) * RATE)))
    for time_s in kicks_s:
        fx.add_at(dips, int(time_s * RATE), dip)
    return fx.audio(track * ndimage.uniform_filter1d(np.maximum(0, 1 - dips), 120))


def mastered(rng: Rng, mix: Audio) -> Audio:
    mix = fx.eq(mix, fx.tone_curve(rng, 2))
    if rng.random() < 0.6:
        mix = mix * fx.compressor_gain(rng, mix)
    return fx.saturate(mix, fx.log_uniform(rng, 0.1, 0.6)) if rng.random() < 0.4 else mix


def widened(rng: Rng, track: Audio, decibels: float) -> Audio:
    """A side signal such as a doubler or a room gives: a late copy, without its bass."""
    thin = fx.eq(track, fx.high_pass(fx.log_uniform(rng, 60, 300), 2))
    return fx.audio(np.roll(thin, int(rng.uniform(0.005, 0.05) * RATE)) * fx.gain(decibels))


def noise(rng: Rng) -> Audio:
    tilt = rng.uniform(-7, 3) * np.log2(fx.CURVE_HZ.clip(20) / 500)
    curve = tilt + fx.tone_curve(rng, fx.pick(rng, [0, 5]))
    return fx.unit_rms(fx.eq(fx.noise(rng, LENGTH), curve))


def hum(rng: Rng) -> Audio:
    phase = 2 * np.pi * fx.pick(rng, [50, 60]) * np.arange(RATE // 10) / RATE
    partials = [rng.uniform(0.3, 1) / k * np.sin(k * phase) for k in range(1, rng.integers(3, 9))]
    return fx.unit_rms(np.resize(np.sum(partials, axis=0), LENGTH))
