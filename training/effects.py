"""Random studio processing: pitch, EQ, amplifiers, rooms and compression.

A track may be several rows of stems. An effect then acts on their sum, and keeps them apart.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import soundfile as sf
from numpy.typing import NDArray
from scipy import fft, signal

Audio = NDArray[np.float32]
Rng = np.random.Generator
T = TypeVar("T")

# The rate of all generated sound. The networks hear little above 16 kHz.
RATE = 32_000
CURVE_HZ = np.geomspace(10, RATE / 2, 160)


def audio(samples: np.ndarray) -> Audio:
    return np.asarray(samples, dtype=np.float32)


def load(path: Path, rate: int = RATE) -> Audio:
    samples, own_rate = sf.read(path, dtype="float32", always_2d=True)
    return resample(samples.mean(axis=1), own_rate, rate)


def resample(samples: Audio, old_rate: int, new_rate: int) -> Audio:
    return audio(signal.resample_poly(samples, new_rate, old_rate))


def hz(pitch: np.ndarray | float) -> np.ndarray:
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


def pick(rng: Rng, choices: Sequence[T]) -> T:
    return choices[int(rng.integers(len(choices)))]


def gain(decibels: float) -> float:
    return float(10 ** (decibels / 20))


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def unit_rms(samples: np.ndarray) -> Audio:
    return audio(samples / (np.sqrt(np.mean(np.square(samples))) + 1e-9))


def fit(samples: Audio, length: int) -> Audio:
    return np.pad(samples[:length], (0, max(0, length - len(samples))))


def summed(track: Audio) -> Audio:
    return audio(track.sum(axis=0)) if track.ndim > 1 else track


def trimmed(hit: Audio) -> Audio:
    loud = np.flatnonzero(np.abs(hit) > 0.02 * np.abs(hit).max())
    body = hit[max(0, loud[0] - 20) :][: 2 * (loud[-1] - loud[0]) + 2000][: 5 * RATE]
    return audio(body * np.minimum(1, np.linspace(5, 0, len(body))))


def add_at(track: np.ndarray, start: int, samples: np.ndarray) -> None:
    room = track[max(0, start) : max(0, start) + len(samples)]
    room += samples[: len(room)]


def noise(rng: Rng, length: int) -> Audio:
    return rng.standard_normal(length, dtype=np.float32)


def speed(samples: Audio, ratio: float) -> Audio:
    """Plays faster or slower, like tape."""
    places = np.arange(0, len(samples) - 1, ratio)
    below = places.astype(np.int32)
    return audio(samples[below] + audio(places - below) * np.diff(samples)[below])


def convolved(track: Audio, response: Audio) -> Audio:
    rows = signal.oaconvolve(np.atleast_2d(track), response[None], axes=1)
    return audio(rows[:, : track.shape[-1]].reshape(track.shape))


def eq(samples: Audio, curve_db: np.ndarray) -> Audio:
    """Applies a curve given at CURVE_HZ, with minimum phase so that nothing rings before a hit."""
    taps = 4096
    log_gain = np.interp(fft.rfftfreq(taps, 1 / RATE), CURVE_HZ, np.maximum(curve_db, -90))
    cepstrum = fft.irfft(log_gain * np.log(10) / 20)[: taps // 2]
    cepstrum[1:] *= 2
    response = audio(fft.irfft(np.exp(fft.rfft(cepstrum, taps)))[: taps // 2])
    return convolved(samples, response)


def tone_curve(rng: Rng, depth_db: float) -> np.ndarray:
    """A tilt, broad bells, and the ripple of a microphone in a room."""
    octaves = np.log2(CURVE_HZ / 500)
    curve = rng.normal(0, depth_db / 5) * octaves
    for _ in range(4):
        bell = np.exp(-0.5 * ((octaves - rng.uniform(-4, 5)) / rng.uniform(0.3, 1.3)) ** 2)
        curve += rng.normal(0, depth_db) * bell
    ripple = np.convolve(rng.normal(0, depth_db / 2, len(curve)), np.hanning(5) / 2, "same")
    return np.asarray(curve + rng.random() * ripple)


def low_pass(hz: float, order: float) -> np.ndarray:
    return np.asarray(-10 * np.log10(1 + (CURVE_HZ / hz) ** (2 * order)))


def high_pass(hz: float, order: float) -> np.ndarray:
    return np.asarray(-10 * np.log10(1 + (hz / CURVE_HZ) ** (2 * order)))


def saturate(samples: Audio, drive: float, bias: float = 0.0) -> Audio:
    """tanh(drive x + bias) - tanh(bias), written as a gain."""
    mono, offset = summed(samples), float(np.tanh(bias))
    mono = np.where(mono == 0, np.float32(1e-15), mono)
    bent = np.tanh(drive * unit_rms(mono))
    return audio(samples * (bent / mono * (1 - offset**2) / (1 + offset * bent)))


def amplifier(rng: Rng, samples: Audio) -> Audio:
    """A driven guitar amplifier and its speaker cabinet."""
    tightened = eq(samples, high_pass(log_uniform(rng, 80, 900), 1) + tone_curve(rng, 3))
    driven = saturate(tightened, log_uniform(rng, 1, 40), rng.uniform(0, 0.5))
    cabinet = high_pass(rng.uniform(60, 130), 2) + low_pass(rng.uniform(2500, 6000), 4)
    presence = rng.uniform(0, 10) * np.exp(-0.5 * np.log2(CURVE_HZ / 2500) ** 2)
    return eq(driven, cabinet + presence)


def room_response(rng: Rng) -> Audio:
    decay_s = log_uniform(rng, 0.15, 2.2)
    time = np.arange(int(decay_s * RATE), dtype=np.float32) / RATE
    bright = noise(rng, len(time))
    dark = unit_rms(signal.lfilter([1], [1, -rng.uniform(0.5, 0.97)], bright))
    tail = dark * 1e-3 ** (time / decay_s) + bright * 1e-3 ** (2 * time / decay_s)
    tail[: int(rng.uniform(0.002, 0.03) * RATE)] = 0
    return audio(tail)


def room(rng: Rng, samples: Audio, wet_db: float) -> Audio:
    wet = convolved(samples, room_response(rng))
    return audio(samples + wet * (gain(wet_db) * samples.std() / (wet.std() + 1e-9)))


def compressor_gain(rng: Rng, samples: Audio) -> Audio:
    """The gain over time of a compressor with random threshold, ratio and timing."""
    block = 64
    peaks = np.abs(unit_rms(summed(samples))).reshape(-1, block).max(axis=1)
    release = block / (log_uniform(rng, 0.03, 0.3) * RATE)
    decay = release * np.arange(len(peaks))
    held = np.maximum.accumulate(np.log(peaks + 1e-6) + decay) - decay
    reduction = np.maximum(held - rng.uniform(-0.7, 1.2), 0) * rng.uniform(0.4, 0.95)
    attack = np.exp(-block / (log_uniform(rng, 0.001, 0.03) * RATE))
    smooth = np.exp(-signal.lfilter([1 - attack], [1, -attack], reduction))
    steps = audio(np.diff(smooth, append=smooth[-1]))
    return audio(audio(smooth)[:, None] + np.outer(steps, audio(np.arange(block) / block))).ravel()
