"""Plays notes and hits on sampled and synthesised instruments. Times are in seconds."""

from collections.abc import Callable
from functools import cache

import effects as fx
import numpy as np
from drum_focus import drums
from effects import Audio, Rng, pick

from songs import FRAMES, HOP, LENGTH, RATE
from songs.charts import Notes
from songs.library import NOTE_LENGTH, NOTE_RATE, Library
from songs.singers import frame_spans, per_sample

# Makes a note's sound from its pitch in each sample, or from one pitch for the longest note.
Timbre = Callable[[np.ndarray], Audio]
LONGEST = 4 * RATE
TABLE = 1024


def _cycles(pitch: np.ndarray) -> np.ndarray:
    hz = fx.hz(pitch) / RATE
    return np.asarray(np.cumsum(hz) if len(hz) > 1 else hz * np.arange(LONGEST))


def sampled(rng: Rng, library: Library, family: str) -> Timbre:
    instrument = pick(rng, library.instruments[family])

    def sound(pitch: np.ndarray) -> Audio:
        index = int(np.argmin(np.abs(np.array(instrument.pitches) - pitch[len(pitch) // 2])))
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
        cycles, audible = _cycles(pitch), numbers * fx.hz(pitch.max()) < 7800
        time = np.arange(len(cycles), dtype=np.float32) / RATE
        tables = [np.fft.irfft(np.append(0, -1j * one * audible), TABLE) for one in (bright, dull)]
        first, last = (fx.audio(table * TABLE / 4) for table in tables)
        places = [(cycles * ratio * TABLE).astype(int) % TABLE for ratio in detunings]
        opened, closed = (np.sum([table[p] for p in places], axis=0) for table in (first, last))
        wave = closed + (opened - closed) * np.exp(-time / closing_s)
        return fx.audio(wave * (1 - np.exp(-time / attack_s)) * np.exp(-time / decay_s))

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
    for start_s, length_s, pitch, velocity in notes:
        held = int(length_s * RATE)
        sound = sound_of(pitch)[: held + len(release)] * np.float32((velocity / 100) ** 2)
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


LEVELS_DB = {"kick": 0, "snare": -2, "rim": -8, "clap": -5, "tom": -3, "hat": -17, "open": -12}
LEVELS_DB |= {"crash": -7, "ride": -13, "hand": -9, "shaker": -18, "click": 0, "first click": 0}


def _hit(rng: Rng, library: Library, piece: str) -> Audio:
    if "click" in piece and rng.random() < 0.6:
        time = np.arange(RATE // 8) / RATE
        ring = np.exp(-time / fx.log_uniform(rng, 0.003, 0.03))
        return fx.audio(np.sin(2 * np.pi * fx.log_uniform(rng, 300, 3000) * time) * ring)
    if piece in ("kick", "snare", "tom") and rng.random() < 0.25:
        return fx.resample(drums.synthesised(rng, piece), fx.RATE, RATE)
    return fx.speed(
        pick(rng, library.hits.get(piece, library.hits["rim"])), 2 ** rng.normal(0, 0.15)
    )


def drum(rng: Rng, library: Library, hits: dict[str, np.ndarray]) -> Audio:
    track = np.zeros(LENGTH, dtype=np.float32)
    for piece, rows in hits.items():
        sounds = [_hit(rng, library, piece) for _ in range(3 if piece in ("tom", "hand") else 1)]
        level = fx.gain(LEVELS_DB[piece] + rng.normal(0, 3.5))
        sounds = [sound * (level / np.linalg.norm(sound)) for sound in sounds]
        for time_s, strength in rows:
            fx.add_at(track, int(time_s * RATE), pick(rng, sounds) * np.float32(strength))
    return track
