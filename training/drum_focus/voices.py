"""Sung voices: espeak-ng's vowels and consonants, slowed down and put on a melody."""

import subprocess
import tempfile
from pathlib import Path

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng
from scipy import fft, ndimage, signal
from sources import Note

FRAME, HOP = 1024, 256
SPEAKERS = ["en+m1", "en+m3", "en-us+m7", "en+f2", "en-us+f4", "de+m2", "fr+f3", "es+m4", "it+f1"]
ONSETS = [
    "",
    "b",
    "ch",
    "d",
    "f",
    "g",
    "h",
    "k",
    "l",
    "m",
    "n",
    "p",
    "r",
    "s",
    "sh",
    "st",
    "t",
    "w",
]
RHYMES = ["a", "ay", "ee", "igh", "o", "oo", "ow", "an", "ess", "ill", "ight", "ove", "ack", "er"]


def speech(rng: Rng, length: int) -> Audio:
    words = " ".join(rng.choice(ONSETS) + rng.choice(RHYMES) for _ in range(30))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        options = ["-v", rng.choice(SPEAKERS), "-s130", f"-p{rng.integers(20, 80)}", f"-w{path}"]
        subprocess.run(["espeak-ng", *options, words], check=True)
        return fx.fit(fx.load(path), length)


def _spectra(samples: np.ndarray) -> np.ndarray:
    return np.asarray(signal.stft(samples, nperseg=FRAME, noverlap=FRAME - HOP)[2])


def _wander(rng: Rng, length: int, width: float) -> np.ndarray:
    return fx.unit_rms(ndimage.gaussian_filter1d(rng.normal(size=length), width))


def _glottis(rng: Rng, melody: list[Note], length: int) -> tuple[Audio, np.ndarray]:
    """A pulse train that scoops into notes and has vibrato, and its loudness in each frame."""
    frames = length // HOP + 2
    time = np.arange(frames) * HOP / RATE
    pitch, loudness = np.full(frames, float(melody[0].pitch)), np.zeros(frames)
    vibrato = rng.uniform(0, 0.7) * np.sin(2 * np.pi * rng.uniform(4.5, 7) * time)
    for note in melody:
        age = time - note.start_s
        held = age >= 0
        scoop = rng.normal(-0.7, 1.2) * np.exp(-age[held] / 0.06)
        pitch[held] = note.pitch + scoop + vibrato[held] * np.minimum(1, 3 * age[held])
        loudness[held & (age < note.length_s)] = note.velocity / 100
    pitch = ndimage.gaussian_filter1d(pitch, 3) + 0.15 * _wander(rng, frames, 8)
    pitch += rng.uniform(0, 0.15) * _wander(rng, frames, 0.7)
    hz = 440 * 2 ** ((np.interp(np.arange(length) / HOP, np.arange(frames), pitch) - 69) / 12)
    half_phase = np.pi * (np.cumsum(hz / RATE) % 1) + 1e-6
    harmonics = int(18_000 / hz.max())
    pulses = np.sin((2 * harmonics + 1) * half_phase) / np.sin(half_phase) - 1
    return fx.unit_rms(pulses), ndimage.gaussian_filter1d(loudness, rng.uniform(1.5, 5))


def sing(rng: Rng, melody: list[Note], length: int) -> Audio:
    spoken = np.abs(_spectra(fx.speed(speech(rng, length), rng.uniform(0.9, 1.2)))) ** 2
    envelopes = np.sqrt(ndimage.gaussian_filter1d(spoken, 3, axis=0))
    hz = fft.rfftfreq(FRAME, 1 / RATE)
    hiss = spoken[hz > 3500].sum(axis=0) / (spoken.sum(axis=0) + 1e-12)
    is_vowel = (hiss < 0.3) & (spoken.sum(axis=0) > 0.2 * spoken.sum(axis=0).mean())

    # A singer holds the vowels, and passes through consonants at the speed of speech.
    pulses, loudness = _glottis(rng, melody, length)
    voiced, breath = _spectra(pulses), _spectra(fx.noise(rng, length))
    reached = np.cumsum(np.where(is_vowel, rng.uniform(1.5, 5), 1))
    frames = np.searchsorted(reached, np.arange(voiced.shape[1])) % len(reached)
    airy = np.clip(2 * hiss[frames] + (hz[:, None] / rng.uniform(5000, 16_000)) ** 2, 0.001, 1)
    sung = envelopes[:, frames] * (np.sqrt(1 - airy) * voiced + np.sqrt(airy) * breath)
    samples = signal.istft(sung * loudness[: len(frames)], nperseg=FRAME, noverlap=FRAME - HOP)[1]
    return fx.fit(fx.audio(samples), length)
