"""A session that also plays the styles and the modes in which beat and key are hard to find."""

import effects as fx
import numpy as np
from effects import Audio, Rng, pick

from songs import charts, grooves, hands, progressions, singers
from songs.accompaniment import Accompaniment
from songs.charts import BEATS, Chart, Notes
from songs.library import Library
from songs.parts import Figures, Player
from songs.session import Session, one_at_a_time
from songs.styles import METRES, STYLES

# The share of the scenes in no style that play a vamp.
VAMP_SHARE = 0.18
# How often a groove is drawn before giving up on finding one that suits.
TRIES = 150


class Scene(Session):
    """No drummer that the Groove MIDI Dataset holds out plays in it."""

    styles = STYLES
    # The share of the scenes that have none of those.
    plain_share = 0.42

    def __init__(self, rng: Rng, library: Library, kind: str) -> None:
        shares = np.array([style.share for style in self.styles.values()])
        self.name = str(rng.choice(list(self.styles), p=shares / shares.sum()))
        style = self.styles[self.name]
        # Players of chords alone are needed for the rare chords, which no style has.
        is_plain = rng.random() < self.plain_share + 0.13 * (kind == "chords")
        is_plain |= kind == "metronome" or (kind == "drums" and not style.drums)
        self.style = None if is_plain else style
        self.is_classical = self.name == "classical" and not is_plain
        self.bpm = fx.log_uniform(rng, *style.bpm)
        super().__init__(rng, library, kind)
        if self.style:
            self.sung_share = self.style.sung
            self.looseness_s *= rng.uniform(1, 2 if self.is_classical else 1.4)
        if not self.is_machine and rng.random() < 0.3:
            self.perform = hands.play

    def _chart(self) -> Chart:
        rng, scores = self.rng, self.library.scores
        if not self.style:
            is_vamp = self.kind != "chords" and rng.random() < VAMP_SHARE
            return progressions.vamp(rng, 4) if is_vamp else super()._chart()
        source, count = pick(rng, self.style.charts), pick(rng, self.style.beats_per_bar)
        if source == "billboard":
            return charts.chart_song(rng, scores, self.bpm)
        while source == "arrangement":
            chart = charts.arrangement(rng, scores)
            if chart.beats_per_bar == count and (chart.bpm or 0) < self.style.bpm[1]:
                self.bpm = chart.bpm or self.bpm
                return chart
        if source == "blues":
            return charts.blues(rng)
        if source == "vamp":
            return progressions.vamp(rng, count)
        return progressions.cadences(rng, count, is_jazz=source == "standard")

    def _groove(self) -> grooves.Groove:
        rng, style, count = self.rng, self.style, self.chart.beats_per_bar
        while not style:
            # The plain reggae counts half as fast as the one drop, which is how people count it.
            groove = super()._groove()
            if not groove.is_held_out and not (groove.style == "reggae" and groove.bpm < 100):
                return groove
        swing = max(0, rng.uniform(*style.swing))
        groove = grooves.Groove(self.name, self.bpm, swing, {}, style.figures.steps)
        if self.kind != "drums" and rng.random() < style.drumless:
            return groove
        for _ in range(TRIES * (count == 4 and bool(style.drummers) and rng.random() < 0.45)):
            played = grooves.performed(rng, self.library.scores)
            suits = played.style in style.drummers and 0.8 < played.bpm / self.bpm < 1.25
            if suits and bool(played.swing) == bool(swing) and not played.is_held_out:
                groove.swing, groove.hits = played.swing, played.hits
                return groove
        return grooves.with_drums(rng, groove, style.drums, count)

    def _player(self) -> Player:
        if not self.style and not self.chart.mode:
            return super()._player()
        figures = self.style.figures if self.style else Figures(["riff", "x.", "x.....x.", "x..."])
        return Accompaniment(self.rng, self.chart, self.groove.swing > 0, figures)

    def _sway(self, is_machine: bool) -> np.ndarray:
        """With no drummer, players may slow down towards the end of each phrase."""
        rng, sway = self.rng, super()._sway(is_machine)
        if self.is_classical or (self.style and not self.groove.hits and rng.random() < 0.3):
            phrase, freedom = self.chart.beats_per_bar * pick(rng, [2, 4, 4]), rng.random()
            slowing = (np.arange(BEATS + 1) % phrase / (phrase - 1)) ** 6
            unevenness = 0.05 * singers.wander(rng, 3) + 0.025 * singers.wander(rng, 0.5)
            sway = sway + freedom * (rng.uniform(0, 0.3) * slowing + unevenness[: BEATS + 1])
        return sway

    def _both_hands(self, *families: str) -> Audio:
        """The bass line and the chords, on one instrument."""
        family = pick(self.rng, families)
        bass = self.player.bass() + [0, 0, 12 * (family != "piano"), self.rng.uniform(-15, 10)]
        parts: list[Notes] = [bass, self.player.chords(family == "guitar", True)]
        if self.is_classical and self.rng.random() < 0.7:
            parts.append(
                self.player.tune(self.rng.uniform(66, 80), 0.25 if self.bpm < 140 else 0.5)
            )
        notes = np.vstack(parts)
        notes[:, 3] += np.interp(notes[:, 0], np.arange(0, BEATS, 6), self.rng.normal(-4, 8, 16))
        return self.play(one_at_a_time(notes), family)

    def soloist(self) -> Audio:
        if not self.style or self.name == "metal" or "piano" in self.chart.parts:
            return super().soloist()
        self._note_harmony()
        self.truth.pitch = np.where(self.playing, np.nan, 0)
        others = ["piano", "pad", "keys"] if self.is_classical else ["guitar"]
        return self._both_hands("piano", "piano", "guitar", *others)

    def backing(self, has_loops: bool) -> Audio:
        if not self.is_classical:
            return super().backing(has_loops)
        self._note_harmony()
        lines = [
            self.player.tune(self.rng.uniform(50, 76), 0.5) for _ in range(self.rng.integers(3))
        ]
        tracks = [self._both_hands("piano", "pad", "pad", "wind")]
        tracks += [self.play(line, "wind", "pad", resting=0.4) for line in lines]
        mix = np.sum([fx.unit_rms(one) * fx.gain(self.rng.normal(0, 3)) for one in tracks], axis=0)
        return fx.room(self.rng, fx.audio(mix), self.rng.uniform(-12, 3))


class Study(Scene):
    """A plain piece that is there for its metre."""

    styles, plain_share = METRES, 0
