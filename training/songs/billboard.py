"""Reads the McGill Billboard annotations: experts' chords, bars and tonics of chart songs."""

import re
from dataclasses import dataclass
from pathlib import Path

from songs import chords
from songs.chords import Chord

BEATS_PER_BAR = {"4/4": 4, "12/8": 4, "3/4": 3, "6/8": 4, "5/4": 5, "7/4": 7}


@dataclass
class Line:
    """A phrase of a song."""

    start_s: float
    end_s: float
    metre: str
    tonic: int | None
    # The chord labels of each bar.
    bars: list[list[str]]

    @property
    def chords(self) -> list[Chord]:
        return [chord for bar in self.bars for label in bar if (chord := chords.parse(label))]


def is_held_out(song: Path) -> bool:
    """One song in twenty is never trained on."""
    return int(song.name) % 20 == 0


def read(song: Path) -> list[Line]:
    lines: list[Line] = []
    metre, tonic = "4/4", None
    for text in (song / "salami_chords.txt").read_text().splitlines():
        if text.startswith("# metre:"):
            metre = text.split()[-1]
        elif text.startswith("# tonic:"):
            name = text.split()[-1]
            tonic = chords.pitch_class(name) if name[0] in "ABCDEFG" else None
        elif "\t" in text:
            time, rest = text.split("\t", 1)
            if lines:
                lines[-1].end_s = float(time)
            lines.append(Line(float(time), float(time), metre, tonic, _bars(rest)))
    return lines


def _bars(text: str) -> list[list[str]]:
    *cells, tail = text.split("|")
    bars = [[word for word in cell.split() if not word.startswith("(")] for cell in cells[1:]]
    for bar in bars:
        for index, label in enumerate(bar):
            bar[index] = bar[index - 1] if label == "." else label
    repeats = re.match(r"\s*x(\d+)", tail)
    return [bar for bar in bars if bar] * (int(repeats[1]) if repeats else 1)


def modes(lines: list[Line]) -> dict[int, bool | None]:
    """Whether each tonic of a song is minor. The experts gave none, so it is inferred."""
    return {
        tonic: chords.is_minor(
            tonic, [c for one in lines if one.tonic == tonic for c in one.chords]
        )
        for tonic in {line.tonic for line in lines}
        if tonic is not None
    }
