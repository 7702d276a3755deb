"""The chords that Trisect can name, and how other people's labels map onto them."""

from functools import cache
from typing import NamedTuple

import mir_eval

# In the order of `Quality` in crates/analysis.
QUALITIES = {
    "maj": (0, 4, 7),
    "min": (0, 3, 7),
    "7": (0, 4, 7, 10),
    "maj7": (0, 4, 7, 11),
    "min7": (0, 3, 7, 10),
    "dim": (0, 3, 6),
    "aug": (0, 4, 8),
    "sus2": (0, 2, 7),
    "sus4": (0, 5, 7),
    "5": (0, 7),
    "hdim7": (0, 3, 6, 10),
    "dim7": (0, 3, 6, 9),
    "maj6": (0, 4, 7, 9),
    "min6": (0, 3, 7, 9),
}
NAMES = list(QUALITIES)
# As a label, a chord is root * len(NAMES) + quality, or one of these.
NO_CHORD, UNKNOWN = 12 * len(NAMES), -1


class Chord(NamedTuple):
    root: int
    quality: str
    # In semitones above the root.
    bass: int = 0

    @property
    def intervals(self) -> tuple[int, ...]:
        return QUALITIES[self.quality]

    @property
    def classes(self) -> list[int]:
        return [(self.root + interval) % 12 for interval in self.intervals]

    @property
    def bass_class(self) -> int:
        return (self.root + self.bass) % 12

    @property
    def label(self) -> int:
        return self.root * len(NAMES) + NAMES.index(self.quality)

    def moved(self, semitones: int) -> "Chord":
        return self._replace(root=(self.root + semitones) % 12)


@cache
def parse(harte: str) -> Chord | None:
    """The largest of our chords inside one in Harte's syntax. None if there is no such chord."""
    try:
        root, notes, _ = mir_eval.chord.encode(harte.split("/")[0])
        bass = mir_eval.chord.encode(harte)[2]
    except mir_eval.chord.InvalidChordException:
        return None
    inside = [name for name, intervals in QUALITIES.items() if all(notes[i] > 0 for i in intervals)]
    if root < 0 or not inside:
        return None
    return Chord(int(root), max(inside, key=lambda name: len(QUALITIES[name])), int(bass))


def pitch_class(name: str) -> int:
    return int(mir_eval.chord.pitch_class_to_semitone(name))


def is_minor(tonic: int, chords: list[Chord]) -> bool | None:
    """The mode that chords suggest, chiefly by the third of those on the tonic."""
    evidence = 0.0
    for chord in chords:
        degrees = {(note - tonic) % 12 for note in chord.classes}
        weight = 1 if chord.root == tonic else 0.15
        evidence += weight * ((3 in degrees) - (4 in degrees))
    return evidence > 0 if abs(evidence) > 0.04 * len(chords) else None
