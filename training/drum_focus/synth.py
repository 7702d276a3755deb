"""A plain synthesiser. Without its near-pure tones, the networks take a sub-bass for a kick."""

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng
from sources import Note


def play(rng: Rng, notes: list[Note], length: int) -> Audio:
    """From a sine to a mellow saw or square, held or fading. One take in five is a drone."""
    if rng.random() < 0.2:
        notes = [Note(notes[0].start_s, length / RATE, notes[0].pitch, notes[0].velocity)]
    harmonics = [[1], [1, 3, 5, 7], [1, 2, 3, 4, 5, 6]][rng.integers(3)]
    slope, sustain = rng.uniform(1, 4), rng.choice([1, rng.uniform(0.1, 1)])
    attack_s, decay_s = fx.log_uniform(rng, 0.002, 0.03), fx.log_uniform(rng, 0.3, 2)
    release_s = fx.log_uniform(rng, 0.005, 0.05)
    result = np.zeros(length, dtype=np.float32)
    for note in notes:
        time = np.arange(int((note.length_s + 6 * release_s) * RATE)) / RATE
        hz = 440 * 2 ** ((note.pitch - 69) / 12)
        sound = np.zeros(len(time))
        for k in (k for k in harmonics if k * hz < 17_000):
            sound += np.sin(2 * np.pi * k * hz * time) / k**slope
        sound *= (1 - np.exp(-time / attack_s)) * (
            sustain + (1 - sustain) * np.exp(-time / decay_s)
        )
        sound *= np.exp(-np.maximum(time - note.length_s, 0) / release_s)
        fx.add_at(result, int(note.start_s * RATE), fx.audio(sound))
    return result
