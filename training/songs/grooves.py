"""How a song moves: its tempo, its swing and what the drums play."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mido
import numpy as np
from effects import Rng, log_uniform, pick

from songs.charts import BEATS

ROLAND_KEYS = {
    "kick": [36],
    "snare": [38, 40],
    "rim": [37],
    "tom": [43, 45, 47, 48, 50, 58],
    "hat": [22, 42, 44],
    "open": [26, 46],
    "crash": [49, 52, 55, 57],
    "ride": [51, 53, 59],
}
_EIGHTHS, _SIXTEENTHS, _FOURS, _OFFS, _BACK = "x.", "xoxo", "x...", "..x.", "....x..."
# For each style its share, its range of tempo, and the patterns to choose from for each piece. A
# character is a sixteenth: x is a hit, o a soft one, ? one that some songs have, and ! one
# that comes now and then.
STYLES: dict[str, tuple[float, int, int, dict[str, list[str]]]] = {
    "house": (3, 112, 150, {"kick": [_FOURS], "clap": [_BACK, _BACK, "."], "open": [_OFFS, "."],
        "hat": [_SIXTEENTHS, _OFFS, "??x?", "."], "hand": [".", "?.??.??..?.?.??."]}),
    "hip hop": (3, 72, 104, {"kick": ["x..?..??.?x?.?.?"], "snare": [_BACK], "clap": [".", _BACK],
        "hat": [_EIGHTHS, _SIXTEENTHS, "x?x?"]}),
    "techno": (1.5, 124, 145, {"kick": [_FOURS], "clap": [".", _BACK], "open": [_OFFS, "."],
        "hat": [_SIXTEENTHS, "x", _OFFS], "rim": [".", "..?..?.?..?...?."], "ride": [".", "o."]}),
    "trap": (1.5, 62, 84, {"kick": ["x..?.???..??.?.?"], "clap": [_BACK], "hat": ["x"]}),
    "drum and bass": (1.5, 160, 180, {"kick": ["x.........x.....", "x.?.......x?...."],
        "snare": [_BACK, "....x..o.o..x..."], "hat": [_EIGHTHS, _SIXTEENTHS], "ride": [".", "o."]}),
    "rock": (4, 84, 168, {"kick": ["x.?...?.x.?...?.", "x.....x.?.x.....", _FOURS],
        "snare": [_BACK], "hat": [_EIGHTHS, "x.o.", _FOURS], "open": [".", ".", _FOURS, _EIGHTHS]}),
    "ballad": (2, 56, 84, {"kick": ["x.....?.x.?....?"], "snare": [_BACK], "hat": [_EIGHTHS]}),
    "punk": (1.5, 150, 200, {"kick": ["x.?...?.x.x...?."], "snare": [_BACK],
        "open": [_EIGHTHS, _FOURS]}),
    "metal": (2, 90, 180, {"kick": ["x", _EIGHTHS, "x.xx", "x??x??x?x??x??x?"],
        "snare": [_BACK, _BACK, _BACK, "........x.......", _OFFS], "ride": [_EIGHTHS, _FOURS, "."],
        "crash": [".", _FOURS, "x......."]}),
    "reggae": (1, 66, 96, {"kick": [_BACK, _FOURS, "x......."], "rim": [_BACK],
        "hat": ["x.xo", _SIXTEENTHS]}),
    "dembow": (1, 86, 112, {"kick": [_FOURS], "snare": ["...x..x."], "hat": [".", _EIGHTHS]}),
    "latin": (1.5, 84, 150, {"kick": ["x.....o.", "x..x..x."], "rim": ["x..x..x...x.x...", "."],
        "hand": ["?.??x.??..?.x.x?"], "shaker": [_SIXTEENTHS, _EIGHTHS]}),
    "country": (1, 84, 140, {"kick": [_FOURS, "x......."], "snare": ["ooxo", _OFFS, _BACK]}),
    "light": (2, 70, 160, {"kick": [".", _FOURS, "x......."], "clap": [".", _BACK],
        "shaker": [".", _SIXTEENTHS, "x.o."], "hand": [".", "x.?..??.?.?.x.?."]}),
}  # fmt: skip
ELECTRONIC = ("house", "techno", "hip hop", "trap", "drum and bass", "dembow")
HEAVY = ("punk", "metal")


@dataclass
class Groove:
    style: str
    bpm: float
    # How late the second eighth of a beat is played, in beats.
    swing: float
    # For each piece, rows of beat and strength, with the swing already in them.
    hits: dict[str, np.ndarray]
    # The even steps in a beat: four, or three in compound time.
    steps: int = 4
    # Whether it is a performance from the test or validation split of its data set.
    is_held_out: bool = False

    def swung(self, beats: np.ndarray) -> np.ndarray:
        return np.asarray(beats + self.swing * (1 - np.abs(2 * (beats % 1) - 1)))


@cache
def _performances(folder: Path) -> list[dict[str, str]]:
    with (folder / "info.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["time_signature"] == "4-4"]
    return [row for row in rows if 58 <= int(row["bpm"]) <= 200 and float(row["duration"]) > 15]


@cache
def _notes(path: Path) -> np.ndarray:
    """Rows of beat, key and velocity."""
    score = mido.MidiFile(path)
    track = score.tracks[-1]
    beats = np.cumsum([message.time for message in track]) / score.ticks_per_beat
    played = zip(beats, track, strict=True)
    return np.array([(b, m.note, m.velocity) for b, m in played if m.type == "note_on"])


def performed(rng: Rng, scores: Path) -> Groove:
    """Some bars by a real drummer, from the Groove MIDI Dataset."""
    row = pick(rng, _performances(scores / "groove"))
    notes = _notes(scores / "groove" / row["midi_filename"])
    bars = max(1, int(notes[-1, 0] / 4))
    notes = notes[(notes[:, 0] < 4 * bars - 0.1) & (notes[:, 2] > 0)]
    notes = np.vstack([notes + [4 * bars * turn, 0, 0] for turn in range(2 + BEATS // (4 * bars))])
    notes[:, 0] -= 4 * rng.integers(bars)
    notes = notes[(notes[:, 0] > -0.1) & (notes[:, 0] < BEATS)]
    straight, late = (np.sum(np.abs(notes[:, 0] % 1 - place) < 0.06) for place in (0.5, 0.66))
    hits = {
        piece: np.c_[own[:, 0], (own[:, 2] / 127) ** 1.5]
        for piece, keys in ROLAND_KEYS.items()
        if len(own := notes[np.isin(notes[:, 1], keys)])
    }
    bpm = int(row["bpm"]) * rng.uniform(0.9, 1.12)
    return Groove(
        row["style"].split("/")[0], bpm, (late > straight) / 6, hits, 4, row["split"] != "train"
    )


def programmed(rng: Rng, beats_per_bar: int) -> Groove:
    shares = np.array([style[0] for style in STYLES.values()])
    name = str(rng.choice(list(STYLES), p=shares / shares.sum()))
    _, slowest, fastest, choices = STYLES[name]
    bpm = rng.uniform(slowest, fastest)
    if beats_per_bar == 3:
        name, bpm = "waltz", log_uniform(rng, 80, 190)
        choices = {"kick": ["x.........?."], "snare": ["....o...x...", "........x...", "."]}
        choices |= {"hat": [_FOURS, _EIGHTHS, "....x...x..."]}
    can_swing = name in ("rock", "ballad", "country", "light", "waltz", "reggae")
    groove = Groove(name, bpm, rng.uniform(0.12, 0.18) * (can_swing and rng.random() < 0.15), {})
    return with_drums(rng, groove, choices, beats_per_bar)


def with_drums(
    rng: Rng, groove: Groove, choices: dict[str, list[str]], beats_per_bar: int
) -> Groove:
    """Gives it one of the patterns of each piece, and fills. A character is one of its steps."""
    lag = rng.uniform(0, 0.08) * (rng.random() < 0.2 and groove.steps == 4)
    steps, place = groove.steps * beats_per_bar, np.arange(groove.steps * BEATS)
    beats = groove.swung(place / groove.steps) + lag * (place % 2)
    phrase = steps * pick(rng, [4, 4, 8])
    fill = groove.steps * pick(rng, [0, 0, 1, 1, 2]) * (groove.style not in ELECTRONIC)
    is_fill = place % phrase >= phrase - fill
    for piece, patterns in choices.items():
        pattern = np.resize(np.resize(list(pick(rng, patterns)), steps), steps * pick(rng, [1, 2]))
        extra = (pattern == "?") * (rng.random(len(pattern)) < 0.35) * rng.uniform(0.6, 1)
        strengths = np.resize((pattern == "x") + 0.45 * (pattern == "o") + extra, len(place))
        if "!" in pattern:
            whims = (rng.random(len(place)) < 0.25) * rng.uniform(0.2, 0.8, len(place))
            strengths += np.resize(pattern == "!", len(place)) * whims
        strengths *= ~is_fill & ((place % 2 == 0) | (groove.swing == 0))
        groove.hits[piece] = np.c_[beats, strengths][strengths > 0]
    ones = np.c_[beats, np.ones(len(beats))]
    groove.hits["tom"] = ones[is_fill & (rng.random(len(place)) < 0.75)]
    if rng.random() < 0.6:
        groove.hits.setdefault("crash", ones[place % phrase == 0])
    return groove


def sound_check(rng: Rng) -> Groove:
    """One or two drums struck on their own, with no pattern to say which they are."""
    pieces = [*4 * ["kick", "snare"], "rim", "clap", "tom", "hat", "hat", "open", "crash", "ride"]
    hits = {}
    for _ in range(pick(rng, [1, 1, 2])):
        piece = pick(rng, pieces)
        step = pick(rng, [2, 4, 4] if piece == "crash" else [0.25, 0.5, 1, 1, 1, 2, 3])
        beats = np.arange(rng.uniform(0, 2), BEATS, step)
        strengths = 1 - pick(rng, [0, 0.2, 0.8]) * rng.random(len(beats))
        hits[piece] = np.c_[beats, strengths][rng.random(len(beats)) < pick(rng, [0.6, 1])]
    return Groove(pick(rng, ["rock", "house"]), rng.uniform(70, 150), 0, hits)


def metronome(rng: Rng, beats_per_bar: int) -> Groove:
    beats = np.c_[np.arange(BEATS), np.ones(BEATS)]
    is_first = (beats[:, 0] % beats_per_bar == 0) & (rng.random() < 0.7)
    hits = {"click": beats[~is_first], "first click": beats[is_first]}
    return Groove("metronome", log_uniform(rng, 44, 225), 0, hits)
