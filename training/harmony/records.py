"""The chroma of real records, with experts' chords and tonics, from the McGill Billboard data."""

from pathlib import Path

import numpy as np
from songs import billboard, chords
from songs.chords import NO_CHORD, UNKNOWN

# The rows of a chroma file, and the centre of the first.
STEP_S, FIRST_S = 4096 / 44_100, 0.186
SCALE = 5
# A record's "no chord" is often a riff, or a voice alone, whose harmony a listener would name. It
# is taught only where the chroma has no note that stays this strong for a second.
FLAT = 1.0
# Experts write a major chord under a riff or a singer that has the minor third. So a key is minor
# if the record has more of that third than of the major one, and in doubt from this share up.
DOUBTFUL_THIRD = 0.8


def _is_minor(by_chords: bool | None, tonic: int, treble: np.ndarray) -> bool | None:
    """`treble` is the mean chroma while that is the tonic."""
    minor, major = treble[(tonic + 3) % 12], treble[(tonic + 4) % 12]
    if by_chords or minor > major:
        return True
    return None if minor > DOUBTFUL_THIRD * major else False


def _labels(song: Path, times: np.ndarray, treble: np.ndarray) -> np.ndarray:
    """The chord, bass and key at each time. `treble` has the chroma at each."""
    rows = [row.split() for row in (song / "full.lab").read_text().splitlines() if row.strip()]
    table = []
    for _, _, name in rows:
        chord = chords.parse(name)
        none = (NO_CHORD if name == "N" else UNKNOWN, UNKNOWN)
        table.append((chord.label, chord.bass_class) if chord else none)
    spans = np.searchsorted([float(row[0]) for row in rows], times, "right") - 1
    lines, keys = billboard.read(song), np.full(len(times), UNKNOWN)
    for tonic, by_chords in billboard.modes(lines).items():
        inside = np.zeros(len(times), dtype=bool)
        for line in (one for one in lines if one.tonic == tonic and one.bars):
            inside |= (times >= line.start_s) & (times < line.end_s)
        if inside.any():
            minor = _is_minor(by_chords, tonic, treble[inside].mean(axis=0, dtype=float))
            keys[inside] = UNKNOWN if minor is None else tonic + 12 * minor
    return np.column_stack([np.array(table)[spans.clip(0)], keys])


def read(song: Path) -> tuple[np.ndarray, np.ndarray]:
    """Inputs as (frame, class, bass or treble), and labels for every half frame."""
    chroma = np.load(song / "chroma.npy").reshape(-1, 2, 12).transpose(0, 2, 1)
    chroma = np.roll(chroma, -3, axis=1).astype(np.float16) / SCALE
    times = FIRST_S + STEP_S * np.arange(2 * len(chroma)) / 2
    labels = _labels(song, times, chroma[..., 1].repeat(2, axis=0))
    sums = np.cumsum(np.pad(chroma[..., 1].astype(float), [(6, 5), (0, 0)]), axis=0)
    means = (sums[11:] - sums[:-11]) / 11
    has_notes = (means.max(axis=1) - means.mean(axis=1) > FLAT).repeat(2)
    labels[has_notes & (labels[:, 0] == NO_CHORD), 0] = UNKNOWN
    return chroma, labels


def songs(scores: Path, held_out: bool) -> list[Path]:
    found = sorted(path.parent for path in scores.glob("billboard/*/chroma.npy"))
    return [song for song in found if billboard.is_held_out(song) == held_out]
