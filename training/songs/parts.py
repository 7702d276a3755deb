"""What each player makes of a chart: bass lines, chords, riffs and tunes. Times are in beats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from effects import Rng, pick

from songs.charts import BEATS, Chart, Notes
from songs.chords import Chord

# A character is a sixteenth.
STRUMS = ["x" + 15 * ".", "x.......", "x...", "x.", "x", "x..x..x.", "x...x.x...x.x.x.", "x.xx"]
STRUMS += ["x.....x.", "x.....x.....x...", "x...x.x.", "x..x..x...x.x..."]
OFFBEATS = ["..x.", "....x...", "..xx", "....x...x...x...", ".xxx"]
RUNNING = ["x.", "x.", "x"]
BASS_LINES = ["x" + 15 * ".", "x.......", "x...", "x.", "x.", "x.....x.", "x..x..x.", "..x.", "x"]
BASS_LINES += ["x.....x.x.......", "x.........x.....", ".xxx"]


class Figures(NamedTuple):
    """The patterns that a band chooses from. A character is one of the `steps` of a beat."""

    bass: list[str] = BASS_LINES
    chords: list[str] = STRUMS
    # Chords that need a bass player to mark the beat.
    offbeats: list[str] = OFFBEATS
    broken_chords: list[str] = RUNNING
    broken_share: float = 0.25
    steps: int = 4
    # The least that is added to the velocity of a note on the beat.
    least_accent: float = 0


def above(lowest: int, pitch_class: int) -> int:
    return lowest + (pitch_class - lowest) % 12


def table(rows: Sequence[tuple[float, float, float, float]]) -> Notes:
    return np.array(rows, dtype=float).reshape(-1, 4)


class Player:
    """Plays over a chart. `push` is how many beats early the band changes chord."""

    def __init__(self, rng: Rng, chart: Chart, is_swung: bool) -> None:
        self.rng, self.chart, self.is_swung = rng, chart, is_swung
        self.figures = Figures()
        self.push = 0.5 * (rng.random() < 0.1 and not chart.parts)

    def chord(self, beat: float) -> Chord:
        return self.chart.at(beat + self.push)

    def _figure(self, patterns: list[str]) -> list[tuple[float, float, float]]:
        """The start, length and velocity of each stroke of a repeating figure."""
        rng, each, count = self.rng, self.figures.steps, self.chart.beats_per_bar
        pattern = pick(rng, patterns)
        steps = each * count * max(1, len(pattern) // (each * count))
        bar = np.resize(np.resize(np.array(list(pattern)) == "x", steps), steps * pick(rng, [1, 2]))
        bar ^= rng.random(len(bar)) < pick(rng, [0, 0, 0.1, 0.25]) * np.resize([1, 0.5], len(bar))
        beats = np.arange(each * BEATS) / each
        plays = np.resize(bar, len(beats))
        plays ^= rng.random(len(beats)) < pick(rng, [0, 0, 0.04])
        changes = np.array([self.chord(b) != self.chord(b - 0.25) or b == 0 for b in beats])
        plays |= changes & (pattern[0] == "x" or not plays.any())
        plays &= (beats % 0.5 == 0) | (not self.is_swung)
        starts, ends = beats[plays], np.append(beats[plays | changes], BEATS)
        lengths = np.minimum(ends[np.searchsorted(ends, starts, "right")] - starts, 8)
        if pattern[0] != "x":
            lengths = np.minimum(lengths, pick(rng, [0.3, 0.5, 1]))
        lengths *= min(1, rng.uniform(0.45, 1.8))
        weights = (starts % 1 == 0) + 0.5 * (starts % count == 0)
        accent = rng.uniform(self.figures.least_accent, 14) * weights
        velocities = 85 + accent + rng.normal(0, rng.uniform(0, 9), len(starts))
        return list(zip(starts, lengths, velocities, strict=True))

    def bass(self) -> Notes:
        rng, rows = self.rng, []
        lowest, roaming = int(rng.integers(26, 38)), pick(rng, [0, 0, 0.2, 0.5, 0.8])
        last = None
        for start, length, velocity in self._figure(self.figures.bass):
            chord = self.chord(start)
            pitch = above(lowest, chord.bass_class)
            if chord == last and start % self.chart.beats_per_bar and rng.random() < roaming:
                choices = [*chord.classes, chord.root, pick(rng, self.chart.scale(start))]
                pitch = above(pitch - 5, pick(rng, choices)) + 12 * (rng.random() < 0.15)
            last = chord
            rows.append((start, length, pitch, velocity))
        return table(rows)

    def chords(self, is_guitar: bool, has_bass: bool) -> Notes:
        """Strummed, held or broken. Without a bass player, it has the bass note too."""
        rng, rows = self.rng, []
        lowest, count = int(rng.integers(48, 58 if is_guitar else 66)), int(rng.integers(3, 6))
        floor = 40 if is_guitar else int(rng.integers(33, 50))
        is_broken, is_shell = rng.random() < self.figures.broken_share, rng.random() < 0.2
        is_low = not has_bass or rng.random() < 0.5
        order, colour = rng.integers(0, 6, pick(rng, [3, 4, 8])), pick(rng, [0, 0, 0, 0.15])
        spread = rng.uniform(0.004, 0.03) if is_guitar else 0.002
        patterns = self.figures.chords + self.figures.offbeats * has_bass
        patterns = self.figures.broken_chords if is_broken else patterns
        ring, last = pick(rng, [1, 2, 4]), None
        for index, (start, length, velocity) in enumerate(self._figure(patterns)):
            chord = self.chord(start)
            classes = chord.classes
            if is_shell and chord.quality in ("7", "maj7", "min7") and chord.bass != 7:
                classes = [note for note in classes if (note - chord.root) % 12 != 7]
            pitches = [pitch for pitch in range(lowest, 100) if pitch % 12 in classes]
            pitches = pitches[: max(count, len(classes))]
            if rng.random() < colour:
                pitches.append(above(pitches[1], pick(rng, self.chart.scale(start))))
            low = above(floor, chord.bass_class)
            if is_low:
                pitches = [low - 12 * (low > pitches[0]), *pitches]
            if is_broken:
                starts_anew = chord != last or start % self.chart.beats_per_bar == 0
                if starts_anew and is_low:
                    rows.append((start, self._stay(start), pitches[0], velocity))
                pitches = [pitches[(index + order[index % len(order)]) % len(pitches)]]
                length = min(ring * length, self._stay(start))
            elif start % 1:
                pitches = pitches[::-1]
            last = chord
            rows += [(start + n * spread, length, p, velocity) for n, p in enumerate(pitches)]
        return table(rows)

    def _stay(self, beat: float) -> float:
        """How much longer the chord lasts, up to a bar."""
        ahead = np.arange(0.25, 4, 0.25)
        return float(next((a for a in ahead if self.chord(beat + a) != self.chord(beat)), 4))

    def riff(self, is_plain: bool) -> Notes:
        """Power chords, with muted single notes and passing chords between unless it is plain."""
        rng, rows = self.rng, []
        lowest, shape = int(rng.integers(35, 45)), pick(rng, [(0, 7), (0, 7, 12)])
        muting, passing = (0, 0) if is_plain else (pick(rng, [0, 0.4, 0.7]), pick(rng, [0, 0.2]))
        chugs = ["x.", "x"] if self.figures.steps == 4 else ["x.x", "x"]
        for start, length, velocity in self._figure(self.figures.chords + 3 * chugs):
            root = above(lowest, self.chord(start).root)
            if start % 2 and rng.random() < passing:
                root = above(root, pick(rng, self.chart.scale(start)))
            if start % 2 and rng.random() < muting:
                rows.append((start, min(length, 0.2), root, velocity - 10))
            else:
                rows += [(start, length, root + interval, velocity) for interval in shape]
        return table(rows)

    def tune(self, centre: float, pace: float) -> Notes:
        """Phrases that move mostly by step, and rest on the chord. `pace` is a short note."""
        rng, rows = self.rng, []
        pace = max(pace, 0.5 * self.is_swung)
        beat, pitch, repeating = rng.integers(4) * pace, centre, rng.uniform(0.05, 0.45)
        while beat < BEATS:
            end = beat + rng.uniform(6, 24) * pace
            while beat < end:
                length = pace * pick(rng, [1, 1, 1, 1, 2, 2, 3, 4])
                length *= pick(rng, [1, 2, 3]) if beat + length >= end else 1
                rests = length > 1 or rng.random() < 0.4
                classes = self.chord(beat).classes if rests else self.chart.scale(beat)
                aim = pitch + (rng.random() > repeating) * rng.normal(0.25 * (centre - pitch), 3.2)
                pitch = min((above(round(aim) - 6, c) for c in classes), key=lambda p: abs(p - aim))
                held = 1 if rng.random() < 0.75 else rng.uniform(0.55, 0.95)
                rows.append((beat, length * held, pitch, rng.normal(92, 9)))
                beat += length
            beat += pace * pick(rng, [1, 2, 2, 3, 4, 6, 8, 14])
        return table(rows)
