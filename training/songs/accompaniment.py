"""Players who know a style: walking basses, boogies, riffs on a scale, and tunes with a motif.

In a pattern, x is a stroke, and ? one that comes in some bars. A bass's pattern may also be "walk",
"boogie" or "riff".
"""

import numpy as np
from effects import Rng, pick

from songs.charts import BEATS, Chart, Notes
from songs.parts import Figures, Player, above, table

# The steps of the scale, from the chord's root, that riffs are made of.
RIFF_STEPS = [0, 0, 0, 0, 2, 2, 2, 3, 3, 4, -1, -1, 1, 5]
# In semitones above the root. A 4 is the chord's own third.
BOOGIES = [(0, 4, 7, 9, 10, 9, 7, 4), (0, 4, 7, 9), (0, 0, 4, 7), (0, 12, 10, 7), (0, 4, 7, 4)]


class Accompaniment(Player):
    def __init__(self, rng: Rng, chart: Chart, is_swung: bool, figures: Figures) -> None:
        super().__init__(rng, chart, is_swung)
        self.figures = figures
        self.push = 0.5 * (rng.random() < 0.2 and figures.steps == 4 and not chart.parts)
        self._riff = self._on_the_scale()

    def _figure(self, patterns: list[str]) -> list[tuple[float, float, float]]:
        rng, bar = self.rng, self.figures.steps * self.chart.beats_per_bar
        pattern = list(pick(rng, patterns))
        marks = np.resize(pattern, bar * max(1, len(pattern) // bar))
        marks = np.tile(marks, pick(rng, [1, 2, 4]))
        plays = (marks == "x") | ((marks == "?") & (rng.random(len(marks)) < 0.4))
        return super()._figure(["".join(np.where(plays, "x", "."))])

    def _on_the_scale(self) -> Notes:
        """A figure of a bar or two that follows the chords' roots. Its pitches start from zero."""
        rng, rows = self.rng, []
        span = self.chart.beats_per_bar * pick(rng, [1, 1, 2])
        motif = [0, *rng.choice(RIFF_STEPS, 4 * span)]
        for start, length, velocity in self._figure(["x.?.", "x?x?", "x.", "x..?..x.?.x.?.?."]):
            root, scale = self.chord(start).root, self.chart.scale(start + self.push)
            octave, degree = divmod(scale.index(root) + motif[int(start % span * 4)], len(scale))
            rows.append((start, length, scale[degree] + 12 * octave, velocity))
        return table(rows)

    def _moved_riff(self, lowest: int) -> Notes:
        tonic = self.chord(0).root
        return np.asarray(self._riff + [0, 0, above(lowest, tonic) - tonic, 0])

    def riff(self, is_plain: bool) -> Notes:
        if is_plain or self.figures.steps == 3 or self.rng.random() < 0.45:
            return super().riff(is_plain)
        notes, shape = self._moved_riff(38), pick(self.rng, [(0,), (0, 7), (0, 7), (0, 7, 12)])
        return np.vstack([notes + [0, 0, interval, 0] for interval in shape])

    def bass(self) -> Notes:
        figures, pattern = self.figures, pick(self.rng, self.figures.bass)
        if pattern == "riff":
            return self._moved_riff(29)
        if pattern in ("walk", "boogie"):
            return self._walk(pick(self.rng, BOOGIES) if pattern == "boogie" else ())
        self.figures = figures._replace(bass=[pattern])
        notes, self.figures = super().bass(), figures
        return notes

    def _walk(self, boogie: tuple[int, ...]) -> Notes:
        """A note on every beat, and some between. With no `boogie`, it steps towards each root."""
        rows: list[tuple[float, float, int, float]] = []
        rng, pitch = self.rng, 38
        skipping, held = pick(rng, [0, 0.1, 0.2, float(bool(boogie))]), rng.uniform(0.6, 1)
        late, backbeat = 2 / 3 if self.figures.steps == 3 else 0.5, rng.uniform(-4, 8)
        for beat in range(BEATS):
            chord, ahead = self.chart.at(beat), self.chart.at(beat + 1)
            if boogie:
                step = boogie[beat % len(boogie)]
                pitch = above(30, chord.root) + (chord.intervals[1] if step == 4 else step)
            else:
                choices = chord.classes + self.chart.scale(beat)
                if chord != self.chart.at(beat - 1) or beat == 0:
                    choices = [chord.bass_class]
                elif ahead != chord:
                    choices = [ahead.root + step for step in (-1, 1, 2, 7)]
                pitch = above(int(np.clip(pitch - 6, 28, 41)), pick(rng, choices))
            velocity, skips = rng.normal(88 + backbeat * (beat % 2), 5), rng.random() < skipping
            rows.append((beat, held * (late if skips else 1), pitch, velocity))
            rows += [(beat + late, held * (1 - late), pitch, velocity - 12)] * skips
        return table(rows)

    def tune(self, centre: float, pace: float) -> Notes:
        """Phrases on one rhythm of two bars, which is varied each time."""
        rng, rows, count = self.rng, [], self.chart.beats_per_bar
        if self.figures.steps == 4 and rng.random() < 0.25:
            return super().tune(centre, pace)
        each = 3 if self.figures.steps == 3 else round(1 / min(max(pace, self.is_swung / 2), 0.5))
        places = np.arange(2 * count * each)
        # The likelihood of a note on the beat, and off it.
        on, off = pick(rng, [(0.9, 0.25), (0.9, 0.5), (0.6, 0.5), (0.4, 0.55), (1, 0.9)])
        chances = np.where(places % each == 0, on, off * np.where(places % 2, 0.8, 1))
        motif, pitch = rng.random(len(places)) < chances, centre
        for bar in range(0, BEATS, 2 * count):
            plays = np.where(
                rng.random(len(places)) < 0.3, rng.random(len(places)) < chances, motif
            )
            first, last = rng.integers(2 * each), len(places) - rng.integers(count * each)
            starts = bar + places[plays & (places >= first * (on < 0.9)) & (places < last)] / each
            for start, length in zip(starts, np.diff(starts, append=bar + 2 * count), strict=True):
                rests = length >= 1 or (start % 1 == 0 and rng.random() < 0.6)
                classes = self.chord(start).classes if rests else self.chart.scale(start)
                aim = pitch + rng.normal(0.25 * (centre - pitch), 3)
                pitch = min((above(round(aim) - 6, c) for c in classes), key=lambda p: abs(p - aim))
                rows.append(
                    (start, min(length, 2) * rng.uniform(0.75, 1), pitch, rng.normal(92, 9))
                )
        return table(rows)
