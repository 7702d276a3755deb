"""Plays notes and hits on sampled and synthesised instruments. Times are in seconds."""

from collections.abc import Callable
from functools import cache

import effects as fx
import numpy as np
from effects import Audio, Rng, pick
from scipy import signal

from songs import FRAMES, HOP, LENGTH, RATE
from songs.charts import Notes
from songs.library import NOTE_LENGTH, NOTE_RATE, Library
from songs.singers import frame_spans, per_sample

# Makes a note's sound from its pitch in each sample, or from one pitch for the longest note.
Timbre = Callable[[np.ndarray], Audio]
LONGEST = 4 * RATE
TABLE = 4096


def _cycles(pitch: np.ndarray) -> np.ndarray:
    hz = fx.hz(pitch) / RATE
    return np.asarray(np.cumsum(hz) if len(hz) > 1 else hz * np.arange(LONGEST))


def sampled(rng: Rng, library: Library, family: str) -> Timbre:
    # Playing a neighbour's sample makes a larger or smaller instrument of it.
    instrument, stretch = pick(rng, library.instruments[family]), rng.normal(0, 2.5)

    def sound(pitch: np.ndarray) -> Audio:
        index = int(
            np.argmin(np.abs(np.array(instrument.pitches) - pitch[len(pitch) // 2] - stretch))
        )
        places = _cycles(pitch) * NOTE_RATE / fx.hz(instrument.pitches[index])
        places = places[: np.searchsorted(places, NOTE_LENGTH - 2)]
        row, below = fx.audio(library.notes[instrument.first + index]) / 30_000, places.astype(int)
        return fx.audio(row[below] + fx.audio(places - below) * (row[below + 1] - row[below]))

    return sound


def synthesised(rng: Rng, is_steady: bool = False) -> Timbre:
    """From a sine to a saw, a pulse or any spectrum, with a filter that closes and maybe unison."""
    numbers = np.arange(1, 61)
    shapes = [numbers == 1, numbers > 0, numbers > 0, numbers % 2, np.sin(numbers * rng.random())]
    shapes.append(rng.lognormal(0, 0.8, 60) * (numbers <= rng.integers(3, 20)))
    shapes.append((numbers > 1) * (numbers <= rng.integers(5, 12)))
    bright = pick(rng, shapes[: 7 if is_steady else 6]) / numbers ** rng.uniform(0.6, 1.8)
    dull = bright / (1 + (numbers / fx.log_uniform(rng, 1.5, 30)) ** 2)
    closing_s, attack_s = fx.log_uniform(rng, 0.05, 1), fx.log_uniform(rng, 0.001, 0.04)
    decay_s = 100 if is_steady or rng.random() < 0.5 else fx.log_uniform(rng, 0.15, 2)
    detunings = [1.0] if rng.random() < 0.6 else [1, *(1 + rng.normal(0, 0.004, 2))]

    def sound(pitch: np.ndarray) -> Audio:
        cycles, audible = _cycles(pitch), numbers * fx.hz(pitch.max()) < 0.48 * RATE
        time = np.arange(len(cycles), dtype=np.float32) / RATE
        tables = [np.fft.irfft(np.append(0, -1j * one * audible), TABLE) for one in (bright, dull)]
        first, last = (fx.audio(table * TABLE / 4) for table in tables)
        places = [(cycles * ratio * TABLE).astype(int) % TABLE for ratio in detunings]
        opened, closed = (np.sum([table[p] for p in places], axis=0) for table in (first, last))
        wave = closed + (opened - closed) * np.exp(-time / closing_s)
        return fx.audio(wave * (1 - np.exp(-time / attack_s)) * np.exp(-time / decay_s))

    return sound


def sub_bass(rng: Rng) -> Timbre:
    """A sine that may be driven, doubled, wobbled, or struck like an 808."""
    drive, second = pick(rng, [0.1, fx.log_uniform(rng, 0.5, 6)]), rng.uniform(0, 0.5) ** 2
    drop = pick(rng, [0, 0, 0, rng.uniform(0.05, 0.6)])
    attack_s = fx.log_uniform(rng, 0.001, 0.03)
    decay_s = pick(rng, [100, fx.log_uniform(rng, 0.25, 2.5)])
    detuning, wobble_hz = pick(rng, [0, 0, 0.012]), pick(rng, [0, 0, 0, 0, rng.uniform(1, 7)])

    def sound(pitch: np.ndarray) -> Audio:
        cycles = _cycles(pitch)
        time = np.arange(len(cycles), dtype=np.float32) / RATE
        phase = fx.audio(2 * np.pi * cycles) + 6 * drop * (1 - np.exp(-time / 0.02))
        wave = np.sin(phase) + second * np.sin(2 * phase) + 0.6 * np.sin((1 + detuning) * phase)
        level = (1 - np.exp(-time / attack_s)) * np.exp(-time / decay_s)
        level *= 0.65 + 0.35 * np.cos(2 * np.pi * wobble_hz * time)
        return fx.audio(np.tanh(drive * level * wave) / np.tanh(drive))

    return sound


def plucked(rng: Rng) -> Timbre:
    """A stiff string, with the thump of the finger, pick or hammer."""
    ring_s, damping = fx.log_uniform(rng, 0.25, 3), fx.log_uniform(rng, 0.05, 1)
    place, slope, stiffness = rng.uniform(0.08, 0.3), rng.uniform(0.5, 1.8), rng.uniform(0, 3e-4)
    attack_s, colour = fx.log_uniform(rng, 0.001, 0.012), rng.uniform(0.7, 1.3, 17)
    thump = fx.eq(fx.noise(rng, 3000), fx.low_pass(fx.log_uniform(rng, 150, 3000), 1))
    thump = fx.unit_rms(thump) * fx.gain(rng.uniform(-40, -16)) * np.exp(-np.arange(3000) / 300)

    def sound(pitch: np.ndarray) -> Audio:
        phase = fx.audio(2 * np.pi * _cycles(pitch)[: 2 * RATE])
        time = np.arange(len(phase), dtype=np.float32) / RATE
        wave = np.zeros_like(time)
        for k in range(1, min(17, int(0.4 * RATE / fx.hz(pitch[0])) + 1)):
            level = float(np.sin(np.pi * k * place) / k**slope * colour[k])
            partial = np.sin(phase * (k * (1 + stiffness * k * k) ** 0.5))
            wave += level * partial * np.exp(-time * (1 + damping * k) / ring_s)
        wave *= (1 - np.exp(-time / attack_s)) / np.abs(wave).max()
        fx.add_at(wave, 0, fx.audio(thump))
        return fx.audio(wave)

    return sound


def _add_note(track: Audio, start: int, sound: Audio, held: int, release: Audio) -> None:
    sound = sound[: held + len(release)].copy()
    tail = sound[max(0, len(sound) - len(release)) :]
    tail *= release[: len(tail)]
    fx.add_at(track, start, sound)


def _release(seconds: float) -> Audio:
    return fx.audio(np.linspace(1, 0, int(seconds * RATE)) ** 3)


def play(rng: Rng, timbre: Timbre, notes: Notes) -> Audio:
    track, release = np.zeros(LENGTH, dtype=np.float32), _release(fx.log_uniform(rng, 0.02, 0.3))
    sound_of = cache(lambda pitch: timbre(np.array([pitch])))
    dullness = pick(rng, [0, 1, 2.5])
    for start_s, length_s, pitch, velocity in notes:
        held = int(length_s * RATE)
        sound = sound_of(pitch)[: held + len(release)] * np.float32((velocity / 100) ** 2)
        if dullness and velocity < 80:
            corner_hz = fx.hz(pitch) + 6000 * (velocity / 80) ** (2 * dullness)
            pole = float(np.exp(-2 * np.pi * corner_hz / RATE))
            sound = signal.lfilter(*fx.audio(np.array([[1 - pole, 0], [1, -pole]])), sound)
        _add_note(track, int(start_s * RATE), sound, held, release)
    return track


def play_line(
    rng: Rng, timbre: Timbre, notes: Notes, pitch: np.ndarray
) -> tuple[Audio, np.ndarray]:
    """Plays one note at a time along a contour. Also returns the frames in which one sounds."""
    track, sounding = np.zeros(LENGTH, dtype=np.float32), np.zeros(FRAMES, dtype=bool)
    release = _release(fx.log_uniform(rng, 0.015, 0.1))
    for (start, end), velocity in zip(frame_spans(notes), notes[:, 3], strict=True):
        if end - start > 1:
            own = np.pad(per_sample(pitch[start:end]), (0, len(release)), "edge")
            sound = timbre(own) * np.float32((velocity / 100) ** 2)
            _add_note(track, start * HOP, sound, (end - start) * HOP, release)
            peaks = np.abs(fx.fit(sound, (end - start) * HOP)).reshape(-1, HOP).max(axis=1)
            sounding[start:end] = np.maximum.accumulate(peaks[::-1])[::-1] > 0.02 * peaks.max()
    return track, sounding
