"""Drum tracks, in their three parts for one Time Filter: the ring, the hits, and the wash."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng, pick
from scipy import signal
from songs import LENGTH, SECONDS, kits, mix_bus, tracks
from songs.library import Library
from songs.remix import BASS_SHELF
from songs.session import Session

from shape import recordings

# A hit is Percussive until the first of these multiples of the Time Filter, and not after the last.
HIT_LENGTHS = 0.9, 1.6
# From this Time Filter on, a recorded loop is all hits.
WHOLE_DRUM_S = 0.25
# After the hit, these pieces ring under the crossover. All else is wash.
RINGING = "kick", "snare", "rim", "tom", "hand", "click", "first click"
CROSSOVER = signal.butter(2, 900, fs=RATE, output="sos")


def time_filter(rng: Rng) -> float:
    """Mostly the default, or the setting that takes only the attack."""
    return pick(rng, 9 * [0.3] + 3 * [0.05] + 8 * [fx.log_uniform(rng, 0.02, 2)])


def _hit_of(sound: Audio, time_s: float) -> Audio:
    # Short hits end a little sooner, since a window smears their end.
    unit = RATE * time_s * min(time_s / 0.3, 1) ** 0.14
    ages = np.arange(min(len(sound), int(HIT_LENGTHS[1] * unit))) / unit
    return fx.audio(sound[: len(ages)] * np.interp(ages, HIT_LENGTHS, [1, 0]))


def _rolls(rng: Rng, library: Library) -> Iterator[kits.Stroke]:
    """Each burst is one drum at one pace, from quick strokes to a buzz."""
    starts_s = np.append(np.arange(rng.uniform(0, 1), SECONDS, rng.uniform(2, 5)), SECONDS)
    for start_s, end_s in pairwise(starts_s):
        rate = pick(rng, [rng.uniform(6, 14), *2 * [rng.uniform(13, 25)]])
        times_s = np.arange(start_s, end_s - rng.uniform(0, 0.8), 1 / rate)
        strengths = 1 - pick(rng, [0, 0, 0.5]) * rng.random(len(times_s))
        hits = {pick(rng, [*3 * ["snare", "hat"], "kick", "clap"]): np.c_[times_s, strengths]}
        # A sampler may damp each stroke soon.
        longest = int(RATE * pick(rng, [5, fx.log_uniform(rng, 0.04, 0.2)]))
        for piece, start, stroke in kits.strike(rng, library, hits, rng.random() < 0.75):
            stroke = stroke[:longest] / fx.gain(kits.LEVELS_DB[piece])
            yield piece, start, fx.audio(stroke * np.minimum(1, np.linspace(8, 0, len(stroke))))


def _percussion(rng: Rng, sounds: list[Audio]) -> Iterator[kits.Stroke]:
    drums = [fx.speed(fx.trimmed(pick(rng, sounds)), 2 ** rng.normal(0, 0.3)) for _ in range(3)]
    if rng.random() < 0.1:
        drums = [fx.noise(rng, int(fx.log_uniform(rng, 1, 100)))]
    step = int(RATE * fx.log_uniform(rng, 0.12, 0.7))
    for start in range(int(rng.integers(step)), LENGTH, step):
        if rng.random() < 0.7:
            drum = pick(rng, drums)
            yield "hand", start, drum * np.float32(rng.uniform(0.1, 0.7) / np.linalg.norm(drum))


def _strokes(rng: Rng, library: Library, material: Path) -> Iterator[kits.Stroke]:
    kind = pick(rng, 9 * ["kit"] + 3 * ["club"] + 4 * ["strokes"] + 4 * ["rolls"] + ["hands"])
    if kind == "rolls":
        yield from _rolls(rng, library)
    elif kind != "hands":
        session = Session(rng, library, kind)
        yield from kits.strike(rng, library, session.drumming(0.15), session.is_machine)
    if kind == "hands" or rng.random() < 0.1:
        yield from _percussion(rng, recordings.of(material, "strokes"))


def _parts(strokes: Iterable[kits.Stroke], time_s: float) -> Audio:
    parts = ring, hits, wash = np.zeros((3, LENGTH), dtype=np.float32)
    for piece, start, stroke in strokes:
        hit, after = _hit_of(stroke, time_s), ring if piece in RINGING else wash
        fx.add_at(hits, start, hit)
        fx.add_at(after, start, stroke - fx.fit(hit, len(stroke)))
    rattle = ring - signal.sosfiltfilt(CROSSOVER, ring + 1e-20)
    ring -= rattle
    wash += rattle
    return parts


def _add_room(rng: Rng, parts: Audio, time_s: float) -> None:
    """The room's first answer is a part of the hit."""
    response, whole = fx.room_response(rng), fx.summed(parts)
    wet, early = fx.convolved(whole, response), fx.convolved(parts[1], _hit_of(response, time_s))
    gain = fx.gain(rng.uniform(-22, -3)) * whole.std() / (wet.std() + 1e-9)
    parts[1] += gain * early
    parts[2] += gain * (wet - early)


def clicks(rng: Rng) -> Audio:
    """Rows of the three parts, for clicks of one sample or a few, far apart in silence."""
    parts, gap_s = np.zeros((3, LENGTH), dtype=np.float32), fx.log_uniform(rng, 0.15, 1.5)
    for start_s in gap_s * np.cumsum(rng.uniform(0.5, 1.5, int(SECONDS / gap_s))):
        click = fx.audio(rng.normal(size=pick(rng, [1, 1, 2, 8, 30])))
        fx.add_at(parts[1], int(start_s * RATE), 30 * click / np.linalg.norm(click))
    return parts


def bursts(rng: Rng, noise: Audio, time_s: float) -> Audio:
    """Rows of the three parts, for a drum machine whose strokes are cut from this noise."""
    step = int(RATE * fx.log_uniform(rng, 0.045, 0.9))
    decay_s = fx.log_uniform(rng, 0.005, min(0.08, 0.3 * step / RATE))
    shape = fx.audio(np.exp(-np.arange(step) / (RATE * decay_s)))
    hits = fx.fit(_hit_of(shape, time_s), step)
    gates = np.array([np.resize(one, LENGTH) for one in (0 * shape, hits, shape - hits)])
    return mix_bus.levelled(fx.audio(gates * noise), rng.uniform(-6, 3))


def track(rng: Rng, library: Library, material: Path, time_s: float) -> Audio:
    """Rows of Harmonic, Percussive and Residual."""
    if time_s >= WHOLE_DRUM_S and rng.random() < 0.3:
        loop = recordings.looped(rng, recordings.of(material, "drums"))
        parts = fx.audio(np.outer([0, 1, 0], loop))
    else:
        parts = _parts(_strokes(rng, library, material), time_s)
    if time_s >= WHOLE_DRUM_S and rng.random() < 0.45:
        parts[1] = tracks.with_ringing(rng, parts[1])
    if rng.random() < 0.6:
        _add_room(rng, parts, time_s)
    return mix_bus.produced(rng, "drums", fx.eq(parts, rng.normal(2, 4) * BASS_SHELF))
