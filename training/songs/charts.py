"""What a song plays: a chord for each beat, from people's charts or made up."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import mido
import numpy as np
from effects import Rng, pick

from songs import billboard, chords
from songs.chords import Chord

# Enough for a clip at the fastest tempo.
BEATS = 96
MAJOR, MINOR = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10)
# The chords of each mode that loops are made of, as (degree, quality, weight).
LOOP_CHORDS = {
    False: [(2, "min", 2), (4, "min", 1), (5, "maj", 5), (7, "maj", 5), (9, "min", 4)]
    + [(10, "maj", 0.7), (0, "maj", 2)],
    True: [(3, "maj", 3), (5, "min", 3), (7, "min", 2), (7, "maj", 1.5), (8, "maj", 5)]
    + [(10, "maj", 4), (1, "maj", 0.4), (5, "maj", 0.6), (0, "min", 3)],
}

# Rows of start, length, MIDI pitch and velocity. Times are in beats until a song is played.
Notes = np.ndarray


@dataclass
class Chart:
    beats_per_bar: int
    chords: list[Chord]
    # The tonic and whether it is minor, if it has a key.
    key: tuple[int, bool] | None
    # A person's own melody and piano part, and the tempo that they were written for.
    parts: dict[str, Notes] = field(default_factory=dict)
    bpm: float | None = None
    # Its scale, in semitones above the tonic, if that is not the plain major or minor.
    mode: tuple[int, ...] = ()

    def at(self, beat: float) -> Chord:
        return self.chords[min(max(int(beat), 0), len(self.chords) - 1)]

    def scale(self, beat: float) -> list[int]:
        """The key's pitch classes, bent to fit the chord."""
        chord = self.at(beat)
        tonic, minor = self.key or (chord.root, 3 in chord.intervals)
        notes = {(tonic + step) % 12 for step in self.mode or (MINOR if minor else MAJOR)}
        foreign = set(chord.classes) - notes
        clashes = {(note + step) % 12 for note in foreign for step in (-1, 1)}
        return sorted(notes - clashes | set(chord.classes))


def repeated(beats: list[Chord]) -> list[Chord]:
    return (beats * BEATS)[:BEATS]


@cache
def _songs(folder: Path) -> list[Path]:
    return sorted(song for song in folder.iterdir() if song.name.isdigit())


def chart_song(rng: Rng, scores: Path, bpm: float | None = None) -> Chart:
    """Some phrases of a Billboard song. With a `bpm`, it is in four, and at about that tempo."""
    while True:
        song = pick(rng, _songs(scores / "billboard"))
        lines = billboard.read(song)
        rest = [line for line in lines[rng.integers(len(lines)) :] if line.bars]
        if billboard.is_held_out(song) or len(rest) < 3 or rest[0].tonic is None:
            continue
        count, tonic = billboard.BEATS_PER_BAR.get(rest[0].metre, 4), rest[0].tonic
        bar_s = (rest[0].end_s - rest[0].start_s) / len(rest[0].bars)
        if bpm and not (count == 4 and 0.8 < bar_s * bpm / 240 < 1.25):
            continue
        bars = [bar for line in rest if line.tonic == tonic for bar in line.bars]
        labels = [bar[beat * len(bar) // count] for bar in bars for beat in range(count)]
        beats = [chord for label in labels[:BEATS] if (chord := chords.parse(label))]
        minor = billboard.modes(lines)[tonic]
        if len(beats) == len(labels[:BEATS]) and minor is not None:
            return Chart(count, repeated(beats), (tonic, minor))


def arrangement(rng: Rng, scores: Path) -> Chart:
    """Part of a POP909 arrangement, with its melody and piano."""
    while True:
        song = pick(rng, _songs(scores / "pop909"))
        times, _, is_first = np.loadtxt(song / "beat_midi.txt").T
        bars = np.flatnonzero(is_first[:-BEATS])
        if len(bars) < 4:
            continue
        first: int = pick(rng, bars.tolist())
        lengths = set(np.diff(np.flatnonzero(is_first[first : first + BEATS // 2])))
        rows = [row.split() for row in (song / "chord_midi.txt").read_text().splitlines()]
        middles = times[first : first + BEATS] + 0.05
        found = np.searchsorted([float(row[0]) for row in rows], middles) - 1
        beats = [chord for index in found if (chord := chords.parse(rows[index][2]))]
        bpm = 60 / np.median(np.diff(middles))
        if lengths in ({3}, {4}) and len(beats) == BEATS and 55 < bpm < 170:
            break
    keys = [row.split() for row in (song / "key_audio.txt").read_text().splitlines()]
    tonic, mode = keys[0][2].split(":")
    key = (chords.pitch_class(tonic), mode == "min") if len(keys) == 1 else None
    parts = {}
    for name, notes in _tracks(song / f"{song.name}.mid").items():
        start, end = (np.interp(t, times, np.arange(len(times))) - first for t in notes.T[:2])
        in_beats = np.c_[start, end - start, notes[:, 2:]]
        parts[name] = in_beats[(start > -0.1) & (start < BEATS) & (end > start)]
    return Chart(int(lengths.pop()), beats, key, parts, float(bpm))


@cache
def _tracks(path: Path) -> dict[str, np.ndarray]:
    """Each track's notes as start and end in seconds, pitch and velocity. The pedal holds them."""
    score = mido.MidiFile(path)
    ticks, seconds, tempo = [0], [0.0], 500_000
    for message in [*score.tracks[0], mido.MetaMessage("end_of_track", time=10**7)]:
        ticks.append(ticks[-1] + message.time)
        seconds.append(seconds[-1] + mido.tick2second(message.time, score.ticks_per_beat, tempo))
        tempo = message.tempo if message.type == "set_tempo" else tempo
    tracks = {}
    for track in score.tracks[1:]:
        notes: list[list[int]] = []
        down: dict[int, list[int]] = {}
        ringing: list[list[int]] = []
        now, pedal = 0, False
        for message in track:
            now += message.time
            if message.type == "note_on" and message.velocity:
                down[message.note] = [now, now, message.note, message.velocity]
                notes.append(down[message.note])
            elif message.type in ("note_on", "note_off") and message.note in down:
                ringing.append(down.pop(message.note))
            elif message.is_cc(64):
                pedal = message.value >= 64
            while ringing and not pedal:
                ringing.pop()[1] = now
        table = np.array(notes, dtype=float).reshape(-1, 4)
        table[:, :2] = np.interp(table[:, :2], ticks, seconds)
        tracks[track.name.lower()] = table
    return tracks


def _metre(rng: Rng) -> int:
    return int(rng.choice([4, 3, 5, 7], p=[0.82, 0.15, 0.02, 0.01]))


def loop(rng: Rng) -> Chart:
    """Up to four chords, round and round, as in most dance music, hip hop and metal."""
    minor, count = rng.random() < 0.7, _metre(rng)
    degrees, qualities, weights = zip(*LOOP_CHORDS[minor], strict=True)
    others = rng.choice(
        len(weights), pick(rng, [0, 1, 3, 3, 3]), p=np.divide(weights, sum(weights))
    )
    cycle = [
        Chord(0, "min" if minor else "maj"),
        *(Chord(degrees[i], qualities[i]) for i in others),
    ]
    if rng.random() < 0.2:
        dominant = 10 if minor else 7
        sevenths = {"min": "min7", "maj": "maj7"}
        cycle = [Chord(c.root, "7" if c.root == dominant else sevenths[c.quality]) for c in cycle]
    if rng.random() < 0.15:
        cycle = cycle[1:] + cycle[:1]
    stay = pick(rng, [count, count, count, 2 * count, 2 if count == 4 else count])
    return Chart(count, repeated([chord for chord in cycle for _ in range(stay)]), (0, minor))


def blues(rng: Rng) -> Chart:
    bars = [0, pick(rng, [0, 5]), 0, 0, 5, 5, 0, 0, 7, 5, 0, pick(rng, [0, 7])]
    quality = pick(rng, ["7", "7", "7", "maj", "maj6", "min7"])
    roots = np.roll(bars, pick(rng, [0, 0, -4, -8])).repeat(4)
    return Chart(4, repeated([Chord(int(root), quality) for root in roots]), (0, "min" in quality))


def exercise(rng: Rng) -> Chart:
    """Any chord after any other, so that the rare kinds and inversions are heard too."""
    count, beats = _metre(rng), list[Chord]()
    while len(beats) < BEATS:
        chord = Chord(int(rng.integers(12)), pick(rng, chords.NAMES + chords.NAMES[:5] + ["maj"]))
        # The inversions of the others are spelled as different chords.
        if chord.quality in ("maj", "min", "7") and rng.random() < 0.5:
            chord = chord._replace(bass=pick(rng, chord.intervals))
        beats += [chord] * pick(rng, [count, count, count, 2 * count])
    return Chart(count, beats[:BEATS], None)


def transposed(chart: Chart, semitones: int) -> Chart:
    return Chart(
        chart.beats_per_bar,
        [chord.moved(semitones) for chord in chart.chords],
        chart.key and ((chart.key[0] + semitones) % 12, chart.key[1]),
        {name: notes + [0, 0, semitones, 0] for name, notes in chart.parts.items()},
        chart.bpm,
        chart.mode,
    )
