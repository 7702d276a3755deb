"""Bands without a drummer: many takes of each role over one tempo and chord sequence."""

from dataclasses import dataclass

import effects as fx
import numpy as np
from effects import CLIP, RATE, Audio, Rng
from sources import HYDROGEN, SONIC_PI, SOUNDFONTS, Note, Phrase, recordings, render

from drum_focus import synth, voices

TAKE = CLIP * 5 // 4  # long enough to fill a clip when played faster
BASSES = [32, 33, 33, 33, 34, 34, 34, 35, 36, 37, 38, 39, 43, 0]
GUITARS = [24, 25, 25, 26, 27, 27, 27, 28, 29, 30]
KEYS = [0, 0, 1, 2, 4, 5, 6, 7, 11, 16, 17, 18, 19, 21, 45, 46, 48, 50, 52, 61, 62, 81, 89, 105]
LEADS = [12, 22, 26, 27, 29, 30, 40, 42, 52, 53, 54, 56, 57, 65, 66, 71, 73, 80, 81, 85]
SYNTHS = [(36, 80), (80, 112)]  # the ranges of their lowest notes
PENTATONIC = [0, 3, 5, 7, 10]


@dataclass
class Band:
    grid_s: np.ndarray  # the times of the sixteenths
    takes: dict[str, list[Audio]]


class Song:
    def __init__(self, rng: Rng) -> None:
        self.rng = rng
        self.step_s = 15 / rng.uniform(70, 175)
        steps = np.arange(int(TAKE / RATE / self.step_s))
        swing = rng.uniform(0.2, 0.66) * (rng.random() < 0.2)
        self.grid_s = 0.03 + self.step_s * (steps + swing * np.resize([0, 0.5, 1, 0.5], len(steps)))
        self.key = int(rng.integers(12))
        self.roots = (self.key + rng.choice(PENTATONIC, 16)).repeat(rng.choice([8, 16])) % 12

    def rhythm(self) -> list[tuple[int, float, float]]:
        """The step, start and length of each note of a repeating figure."""
        rng, step = self.rng, np.arange(16)
        bar = step % rng.choice([1, 2, 4, 8, 16], p=[0.07, 0.35, 0.28, 0.2, 0.1]) == 0
        bar ^= rng.random(16) < rng.choice([0, 0.1, 0.25]) * np.where(step % 2, 0.5, 1.5)
        bar[0] |= not bar.any()
        bar = np.roll(bar, rng.choice([0, 2], p=[0.92, 0.08]))
        steps = np.flatnonzero(np.resize(bar, len(self.grid_s)))
        starts = self.grid_s[steps] + rng.normal(0, rng.uniform(0, 0.012), len(steps))
        held = min(0.98, rng.uniform(0.35, 1.5))
        lengths = held * np.diff(starts, append=TAKE / RATE + 0.1)
        return list(zip(steps, starts, lengths, strict=True))

    def velocity(self) -> int:
        return int(self.rng.integers(75, 120))

    def bass(self) -> list[Note]:
        lowest, walking = self.rng.integers(28, 38), self.rng.choice([0, 0.3, 0.7])
        notes = []
        for step, start, length in self.rhythm():
            leap = self.rng.choice([-2, 3, 5, 7, 12]) * (self.rng.random() < walking)
            pitch = lowest + (self.roots[step] - lowest) % 12 + leap
            notes.append(Note(start, length, int(pitch), self.velocity()))
        return notes

    def chords(self, lowest: int, strum_s: float) -> list[Note]:
        third = self.rng.choice([3, 4])
        shapes = [[0, 7], [0, 7, 12], [0, 7, 12, 12 + third, 19, 24], [12, 12 + third, 19, 22]]
        shape, broken = shapes[self.rng.integers(4)], self.rng.random() < 0.2
        notes = []
        for count, (step, start, length) in enumerate(self.rhythm()):
            root = lowest + (self.roots[step] - lowest) % 12
            strings = [shape[count % len(shape)]] if broken else shape[:: -1 if step % 4 else 1]
            for index, interval in enumerate(strings):
                pitch = int(root + interval)
                notes.append(Note(start + index * strum_s, length, pitch, self.velocity()))
        return notes

    def melody(self, lowest: int) -> list[Note]:
        notes: list[Note] = []
        degree = 3
        for _, start, length in self.rhythm():
            degree = int(np.clip(degree + self.rng.integers(-2, 3), 0, 7))
            pitch = lowest + (self.key - lowest) % 12 + 12 * (degree // 5) + PENTATONIC[degree % 5]
            if not notes or self.rng.random() < 0.85:
                notes.append(Note(start, length, pitch, self.velocity()))
        return notes

    def lead(self) -> Phrase:
        times = np.arange(0, TAKE / RATE, 0.02)
        bend = self.rng.uniform(0, 0.3) * np.sin(2 * np.pi * self.rng.uniform(4, 7) * times)
        bends = tuple(zip(times, bend, strict=True))
        return Phrase(int(self.rng.choice(LEADS)), self.melody(52), bends)


def plucked(rng: Rng, notes: list[Note]) -> Audio:
    """A stiff string, with the thump of the finger or pick and a slight pitch drop."""
    ring_s, damping = fx.log_uniform(rng, 0.25, 3), fx.log_uniform(rng, 0.05, 1)
    place, slope, stiffness = rng.uniform(0.08, 0.3), rng.uniform(0.5, 1.8), rng.uniform(0, 3e-4)
    attack_s, release_s = fx.log_uniform(rng, 0.001, 0.012), fx.log_uniform(rng, 0.008, 0.05)
    thump = fx.eq(fx.noise(rng, 4000), fx.low_pass(fx.log_uniform(rng, 150, 3000), 1))
    thump = fx.unit_rms(thump) * fx.gain(rng.uniform(-40, -16)) * np.exp(-np.arange(4000) / 400)
    result = np.zeros(TAKE, dtype=np.float32)
    for note in notes:
        time = np.arange(int((min(note.length_s, 3) + 0.15) * RATE), dtype=np.float32) / RATE
        hz = 440 * 2 ** ((note.pitch + rng.normal(0, 0.08) - 69) / 12)
        phase = 2 * np.pi * hz * (time + rng.uniform(0, 0.001) * (1 - np.exp(-time / 0.06)))
        sound = np.zeros_like(time)
        for k in range(1, 21):
            level = float(np.sin(np.pi * k * place) / k**slope) * rng.uniform(0.7, 1.3)
            partial = np.sin(phase * (k * (1 + stiffness * k * k) ** 0.5))
            sound += level * partial * np.exp(-time * (1 + damping * k) / ring_s)
        sound *= (1 - np.exp(-time / attack_s)) / np.abs(sound).max()
        fx.add_at(sound, 0, fx.audio(np.roll(thump, rng.integers(20))))
        sound *= np.exp(-np.maximum(time - min(note.length_s, 3), 0) / release_s)
        fx.add_at(result, int(note.start_s * RATE), sound * (note.velocity / 100) ** 2)
    return result


def strummed(song: Song, strums: list[Audio]) -> Audio:
    result = np.zeros(TAKE, dtype=np.float32)
    first = song.rng.integers(len(strums))
    for step, start, length in song.rhythm():
        strum = strums[(first + 12 * song.roots[step] + song.rng.integers(4)) % len(strums)]
        strum = strum[: int((length + 0.03) * RATE)]
        fade = np.minimum(1, np.arange(len(strum))[::-1] / 1200)
        fx.add_at(result, int(start * RATE), fx.audio(strum * fade))
    return result


def rehearse(rng: Rng, count: int) -> list[Band]:
    """Makes `count` bands. Each has a few takes of every role."""
    strums = recordings(HYDROGEN / "belofilms_GuitarStrums", "*.flac")
    textures = recordings(SONIC_PI, "ambi_[cdghp]*", "guit_*", "bass_[dtvw]*")
    songs = [Song(rng) for _ in range(count)]
    bands = [Band(song.grid_s, _synthesised_takes(song, strums, textures)) for song in songs]
    for soundfont in SOUNDFONTS:
        parts = [
            (band, role, phrase)
            for song, band in zip(songs, bands, strict=True)
            for role, phrase in _phrases(song)
        ]
        takes = render(soundfont, [phrase for _, _, phrase in parts], TAKE)
        for (band, role, _), take in zip(parts, takes, strict=True):
            band.takes[role].append(take)
    return bands


def _phrases(song: Song) -> list[tuple[str, Phrase]]:
    rng = song.rng
    return [
        ("bass", Phrase(int(rng.choice(BASSES)), song.bass())),
        ("guitar", Phrase(int(rng.choice(GUITARS)), song.chords(40, rng.uniform(0.001, 0.012)))),
        ("guitar", Phrase(int(rng.choice(GUITARS)), song.chords(40, rng.uniform(0.001, 0.012)))),
        ("keys", Phrase(int(rng.choice(KEYS)), song.chords(int(rng.integers(36, 56)), 0))),
        ("lead", song.lead()),
    ]


def _synthesised_takes(
    song: Song, strums: list[Audio], textures: list[Audio]
) -> dict[str, list[Audio]]:
    rng = song.rng
    sung = [voices.sing(rng, song.melody(int(rng.integers(42, 58))), TAKE) for _ in range(2)]
    texture = np.resize(textures[rng.integers(len(textures))], TAKE)
    return {
        "bass": [
            *(plucked(rng, song.bass()) for _ in range(2)),
            synth.play(rng, song.bass(), TAKE),
        ],
        "guitar": [plucked(rng, song.chords(40, rng.uniform(0.002, 0.01))), strummed(song, strums)],
        "keys": [texture] if rng.random() < 0.3 else [],
        "lead": [synth.play(rng, song.melody(int(rng.integers(*span))), TAKE) for span in SYNTHS],
        "voice": sung + ([voices.speech(rng, TAKE)] if rng.random() < 0.5 else []),
    }
