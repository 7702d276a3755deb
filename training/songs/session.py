"""Plays one song: chooses a chart, a groove and a line-up, and notes what was really played."""

from collections.abc import Callable
from dataclasses import dataclass, field

import effects as fx
import numpy as np
from effects import Audio, Rng, pick

from songs import FRAMES, LENGTH, SECONDS, charts, grooves, instruments, kits, mix_bus, singers
from songs.charts import BEATS, Chart, Notes
from songs.chords import NO_CHORD, UNKNOWN
from songs.grooves import ELECTRONIC, HEAVY
from songs.library import Library
from songs.parts import Player
from songs.singers import FRAME_S

TIMES = np.arange(FRAMES) * FRAME_S
NO_KEY = 24

Performer = Callable[[Rng, instruments.Timbre, Notes], Audio]


def _frames(value: float) -> np.ndarray:
    return np.full(FRAMES, value, dtype=np.float32)


@dataclass
class Truth:
    """What is known of a clip, in frames of 10 ms."""

    # A MIDI pitch, zero for none, or NaN if no line is clearly the melody.
    pitch: np.ndarray = field(default_factory=lambda: _frames(0))
    # Whether a singer has the melody, and whether any pitched sound plays.
    sung: np.ndarray = field(default_factory=lambda: _frames(0))
    pitched: np.ndarray = field(default_factory=lambda: _frames(0))
    chord: np.ndarray = field(default_factory=lambda: _frames(NO_CHORD))
    bass: np.ndarray = field(default_factory=lambda: _frames(UNKNOWN))
    # The tonic, plus 12 if it is minor.
    key: np.ndarray = field(default_factory=lambda: _frames(NO_KEY))
    # The beats that have passed since a bar line, and in a bar. NaN where there is no pulse.
    beat: np.ndarray = field(default_factory=lambda: _frames(np.nan))
    beats_per_bar: np.ndarray = field(default_factory=lambda: _frames(0))
    # Whether a beat has three even parts, as in 6/8 and 12/8.
    is_compound: np.ndarray = field(default_factory=lambda: _frames(0))


def one_at_a_time(notes: Notes) -> Notes:
    """A key that is struck again stops its last note, and cannot be struck twice at once."""
    notes = notes[np.lexsort((notes[:, 0], notes[:, 2]))]
    notes = notes[(np.diff(notes[:, 0], prepend=-1) > 0.06) | (np.diff(notes[:, 2], prepend=0) > 0)]
    gaps = np.diff(notes[:, 0], append=np.inf)
    is_repeated = np.diff(notes[:, 2], append=0) == 0
    notes[:, 1] = np.where(is_repeated, np.minimum(notes[:, 1], gaps), notes[:, 1])
    return notes


class Session:
    # How often a band's leading line is sung.
    sung_share = 0.86

    def __init__(self, rng: Rng, library: Library, kind: str) -> None:
        """A "club" has a drum machine and a deep bass, and a "wall" has loud guitars."""
        self.kind = kind
        self.rng, self.library, self.truth = rng, library, Truth()
        # The notes that were played, and rows of time, row of the kit and strength.
        self.notes, self.hits = [np.zeros((0, 4))], [np.zeros((0, 3))]
        # The side signal of the backing, for a backing of unit level.
        self.side = np.zeros(LENGTH, dtype=np.float32)
        # What turns a timbre and notes into sound, and what does so for the bass if that differs.
        self.perform: Performer = instruments.play
        self.bassist: Performer | None = None
        self.chart = chart = charts.transposed(self._chart(), int(rng.integers(-5, 7)))
        if kind == "metronome":
            self.groove = grooves.metronome(rng, chart.beats_per_bar)
        else:
            self.groove = grooves.sound_check(rng) if kind == "strokes" else self._groove()
        self.player = self._player()
        self.tuning = rng.normal(0, 0.05) if rng.random() < 0.8 else rng.uniform(-0.4, 0.4)

        is_machine = self.groove.style in (*ELECTRONIC, "metronome") and kind != "chords"
        self.is_machine = is_machine and kind != "piece"
        self.looseness_s = 0 if self.is_machine else rng.uniform(0, 0.014)
        gaps = 60 / self.groove.bpm * np.exp(self._sway(is_machine))
        start_s = pick(rng, [0, rng.uniform(0, 3)]) if rng.random() < 0.25 else -rng.uniform(0, 4)
        self.beats_s = start_s + np.cumsum(gaps) - gaps[0]
        self.beat = np.interp(TIMES, self.beats_s, np.arange(BEATS + 1), left=-1)
        bars = int(self.beat[-1] / chart.beats_per_bar)
        self.end = chart.beats_per_bar * rng.integers(1, bars + 1) if rng.random() < 0.12 else BEATS
        self.playing = (self.beat >= 0) & (self.beat < self.end)

    def _chart(self) -> Chart:
        rng, kind = self.rng, self.kind
        shares = (
            [0.25, 0.15, 0.1, 0.05, 0.45] if kind == "chords" else [0.4, 0.17, 0.33, 0.05, 0.05]
        )
        shares = [0.15, 0.6, 0.15, 0.05, 0.05] if kind == "piece" else shares
        source = rng.choice(5, p=shares)
        if source < 2:
            return (charts.chart_song, charts.arrangement)[source](rng, self.library.scores)
        return (charts.loop, charts.blues, charts.exercise)[source - 2](rng)

    def _player(self) -> Player:
        return Player(self.rng, self.chart, self.groove.swing > 0)

    def _sway(self, is_machine: bool) -> np.ndarray:
        """The log of each beat's length over the usual."""
        depths = [0, 0.01, 0.02, 0.06 if self.kind != "band" else 0.01]
        depth = 0 if is_machine else pick(self.rng, depths)
        return depth * singers.wander(self.rng, 2.5)[: BEATS + 1]

    def _groove(self) -> grooves.Groove:
        """One that suits the tempo that the chart was written for, if it has one."""
        rng, chart = self.rng, self.chart
        while styles := {"club": ELECTRONIC, "wall": (*HEAVY, "rock")}.get(self.kind):
            is_played = self.kind == "wall" and rng.random() < 0.3
            groove = (
                grooves.performed(rng, self.library.scores)
                if is_played
                else grooves.programmed(rng, 4)
            )
            if groove.style in styles:
                return groove
        for _ in range(12):
            if chart.beats_per_bar == 4 and rng.random() < 0.4:
                groove = grooves.performed(rng, self.library.scores)
            else:
                groove = grooves.programmed(rng, chart.beats_per_bar)
            if not chart.bpm or (0.85 < groove.bpm / chart.bpm < 1.4 and not groove.swing):
                return groove
        return grooves.Groove("light", chart.bpm or 100, 0, groove.hits if not groove.swing else {})

    def _entry(self, chance: float) -> tuple[float, float]:
        """The beats between which a player rests, at a phrase's start or end."""
        bar = self.chart.beats_per_bar
        if self.rng.random() > chance:
            return 0, 0
        start = bar * pick(self.rng, [0, 0, 2, 4, 4, 6, 8])
        return start, start + bar * pick(self.rng, [1, 2, 4, 4])

    def _timed(self, beats: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(beats, np.arange(BEATS + 1), self.beats_s))

    def performed(self, notes: Notes, rest: tuple[float, float] = (0, 0)) -> Notes:
        """From beats to seconds, as a person would time them."""
        start = notes[:, 0]
        notes = notes[(start < self.end) & ((start < rest[0]) | (start >= rest[1]))]
        ends = np.minimum(notes[:, 0] + notes[:, 1], self.end)
        start_s, end_s = (self._timed(self.groove.swung(beats)) for beats in (notes[:, 0], ends))
        start_s += self.rng.normal(0, self.looseness_s, len(notes))
        start_s = np.maximum(start_s, 0)
        timed = np.c_[start_s, end_s - start_s, notes[:, 2] + self.tuning, notes[:, 3].clip(20)]
        return np.asarray(timed[(timed[:, 1] > 0.02) & (start_s < SECONDS - 0.1)])

    def _timbre(self, *families: str) -> instruments.Timbre:
        family = pick(self.rng, families)
        if family == "synth":
            return instruments.synthesised(self.rng)
        if family == "sub":
            return instruments.sub_bass(self.rng)
        if family in ("bass", "guitar") and self.rng.random() < 0.12:
            return instruments.plucked(self.rng)
        return instruments.sampled(self.rng, self.library, family)

    def play(self, notes: Notes, *families: str, resting: float = 0) -> Audio:
        notes = self.performed(notes, self._entry(resting))
        self.notes.append(notes)
        perform = self.bassist if self.bassist and "bass" in families else self.perform
        return perform(self.rng, self._timbre(*families), notes)

    def loop(self, kind: str) -> Audio:
        """A produced recording, which keeps neither the song's time nor its key."""
        rng = self.rng
        loop = fx.speed(pick(rng, self.library.loops[kind]), 2 ** rng.normal(-0.05, 0.15))
        return np.resize(np.roll(loop, rng.integers(len(loop))), LENGTH)

    def drumming(self, resting: float) -> kits.Hits:
        rest, hits = self._entry(resting), {}
        for piece, rows in self.groove.hits.items():
            beats = rows[:, 0]
            rows = rows[(beats < self.end - 0.1) & ((beats < rest[0]) | (beats >= rest[1] - 0.1))]
            times = self._timed(rows[:, 0]) + self.rng.normal(0, self.looseness_s / 2, len(rows))
            hits[piece] = np.c_[times, rows[:, 1]][(times > -0.005) & (times < SECONDS)]
            if piece not in kits.UNNAMED:
                self.hits.append(np.insert(hits[piece], 1, kits.ROWS[piece], axis=1))
        self.truth.beat = np.where(self.playing, self.beat, np.nan)
        return hits

    def drums(self, resting: float, is_apart: bool = False) -> Audio:
        """With a row for each part of the kit, if they are to be apart."""
        track = kits.play(self.rng, self.library, self.drumming(resting), self.is_machine)
        track = mix_bus.produced(self.rng, "drums", track if is_apart else fx.summed(track))
        return mix_bus.reverberant(self.rng, track, -5) if self.rng.random() < 0.6 else track

    def _note_harmony(self, are_power_chords: bool = False) -> None:
        played = [self.player.chord(beat) for beat in self.beat]
        if are_power_chords:
            played = [chord._replace(quality="5", bass=0) for chord in played]
        truth, key = self.truth, self.chart.key
        truth.chord = np.where(self.playing, [chord.label for chord in played], NO_CHORD)
        truth.bass = np.where(self.playing, [chord.bass_class for chord in played], UNKNOWN)
        truth.key = np.where(self.playing & bool(key), key[0] + 12 * key[1] if key else 0, UNKNOWN)
        truth.beat = np.where(self.playing, self.beat, np.nan)
        truth.pitched = self.playing

    def _riff(self, is_plain: bool) -> Audio:
        notes = self.player.riff(is_plain)
        if self.kind == "wall":
            return fx.audio(
                np.sum(
                    [mix_bus.roaring(self.rng, self.play(notes, "guitar")) for _ in range(2)],
                    axis=0,
                )
            )
        if self.rng.random() < 0.3:
            return self.play(notes, "driven", "driven", "guitar" if is_plain else "driven")
        takes = [self.play(notes, "guitar") for _ in range(pick(self.rng, [1, 2]))]
        return fx.audio(np.sum([fx.amplifier(self.rng, take) for take in takes], axis=0))

    def _comping(self, has_bass: bool, resting: float = 0) -> Audio:
        rng = self.rng
        if "piano" in self.chart.parts and not resting:
            return self.play(self.chart.parts["piano"], "piano", "piano", "piano", "keys", "guitar")
        if rng.random() < (0.1 if self.groove.style in ELECTRONIC else 0.5):
            track = self.play(self.player.chords(True, has_bass), "guitar", resting=resting)
            return fx.amplifier(rng, track) if rng.random() < 0.3 else track
        notes = self.player.chords(False, has_bass)
        return self.play(notes, "piano", "piano", "keys", "pad", "pad", "synth", resting=resting)

    def soloist(self) -> Audio:
        """Chords on one instrument."""
        is_riff = self.rng.random() < 0.1
        self._note_harmony(is_riff)
        self.truth.pitch = np.where(self.playing, np.nan, 0)
        return (
            mix_bus.produced(self.rng, "bass", self._riff(True))
            if is_riff
            else self._comping(False)
        )

    def piece(self) -> Audio:
        """An accompaniment, a tune and runs on one instrument, with a wide range of touch."""
        rng, parts = self.rng, self.chart.parts
        self._note_harmony()
        self.truth.pitch = np.where(self.playing, np.nan, 0)
        family = pick(rng, 7 * ["piano"] + ["guitar", "guitar", "keys"])
        hands = [
            parts["piano"] if "piano" in parts else self.player.chords(family != "piano", False)
        ]
        if "melody" in parts and rng.random() < 0.6:
            hands.append(parts["melody"])
        if rng.random() < 0.6 and family != "guitar":
            run = self.player.tune(rng.uniform(55, 90), pick(rng, [0.125, 0.25, 0.25, 0.5]))
            hands += [run, run - [0, 0, pick(rng, [3, 4, 8, 12, 12]), 10]][: pick(rng, [1, 1, 2])]
        notes = np.vstack([hand + [0, 0, 0, rng.normal(0, 8)] for hand in hands])
        swell = np.interp(notes[:, 0], np.arange(0, BEATS, 4), rng.normal(-8, 10, BEATS // 4))
        notes[:, 3] += swell + rng.normal(0, rng.uniform(3, 12), len(notes))
        notes[:, 1] *= pick(rng, [0.5, 1, 1, 1, 1.5, 3])
        notes[:, 2] += pick(rng, [0, 0, 0, -7, -5, 5, 7, 12]) * (family != "guitar")
        notes = self.performed(notes[(notes[:, 2] > 22) & (notes[:, 2] < 106)])
        self.notes.append(one_at_a_time(notes))
        return instruments.play(rng, self._timbre(family), self.notes[-1])

    def bass(self) -> Audio:
        rng, is_electronic = self.rng, self.groove.style in ELECTRONIC
        families = ["bass", "synth", "synth", "sub", "sub", "sub"] if is_electronic else ["bass"]
        families += ["sub", "synth"] * (rng.random() < 0.08)
        notes = self.player.bass()
        if self.kind == "club" and rng.random() < 0.5:
            families, notes[:, 2] = ["sub"], notes[:, 2] - 12 * np.round((notes[:, 2] - 30) / 12)
        return self.play(notes, *families, resting=0.15)

    def backing(self, has_loops: bool) -> Audio:
        rng, style = self.rng, self.groove.style
        is_heavy = rng.random() < (0.9 if style in HEAVY else 0.35 if style == "rock" else 0.04)
        is_heavy |= self.kind == "wall"
        is_bare = is_heavy and rng.random() < 0.4
        self._note_harmony()
        tracks = [(self._riff(False) if is_heavy else self._comping(True), 0)]
        if not is_bare:
            tracks += [(self._comping(True, 0.3), -3) for _ in range(pick(rng, [0, 1, 1, 2]))]
        if rng.random() < 0.35:
            # An instrument's figure in the background, which is not the melody.
            figure = self.player.tune(rng.uniform(55, 80), pick(rng, [0.25, 0.5, 1]))
            families = "guitar", "piano", "keys", "synth", "synth", "pad", "driven"
            tracks.append((self.play(figure, *families, resting=0.5), -6))
        if has_loops and rng.random() < 0.2:
            tracks.append((self.loop("other"), -2))
        rows = np.array(
            [
                mix_bus.levelled(mix_bus.produced(rng, "", t), db + rng.normal(0, 3))
                for t, db in tracks
            ]
        )
        mix = rows.sum(axis=0)
        side = fx.audio(rng.normal(0, pick(rng, [0.1, 0.5, 1]), len(rows)).clip(-1, 1)) @ rows
        side += mix_bus.widened(rng, mix, rng.uniform(-22, -3))
        if rng.random() < 0.7:
            mix = mix_bus.reverberant(rng, mix, -2)
        if rng.random() < 0.92:
            bass = self.loop("bass") if has_loops and rng.random() < 0.06 else self.bass()
            level_db = rng.normal(4 if style in ELECTRONIC else 1.5, 3.5)
            mix += mix_bus.levelled(mix_bus.produced(rng, "bass", bass), level_db)
        if style in ELECTRONIC and "kick" in self.groove.hits and rng.random() < 0.45:
            mix = mix_bus.ducked(rng, mix, self._timed(self.groove.hits["kick"][:, 0]))
        self.side = side / (mix.std() + 1e-9)
        return fx.audio(mix)

    def tune(self, centre: float) -> Notes:
        written = self.chart.parts.get("melody", np.zeros((0, 4)))
        if np.sum(written[:, 0] < self.beat[-1]) > 10:
            notes = written + [0, 0, 12 * round((centre - written[:, 2].mean()) / 12), 0]
        else:
            notes = self.player.tune(
                centre, 0.25 if self.groove.bpm < self.rng.uniform(70, 150) else 0.5
            )
        notes = self.performed(notes, self._entry(0.3))
        notes[:, 0] += self.rng.normal(0, 0.012, len(notes))
        return np.asarray(notes[np.argsort(notes[:, 0])])

    def voice(self, is_alone: bool, real_share: float) -> Audio:
        rng, voices = self.rng, self.library.voices
        notes = self.tune(pick(rng, [rng.uniform(47, 64), rng.uniform(56, 73)]))
        if len(notes) < 2 or rng.random() < real_share:
            kind = pick(rng, 14 * [voices.sung] + 5 * [voices.spoken])
            recording = singers.recorded(rng, voices.screamed if rng.random() < 0.03 else kind)
            if kind is voices.sung and rng.random() < 0.75:
                recording = singers.worded(rng, voices, recording)
            track, self.truth.pitch = recording.sound, recording.pitch
            if is_alone:
                self.truth.key[:] = UNKNOWN
                self.truth.beat[:] = np.nan
        else:
            singer, freedom = (
                singers.Singer(rng, voices, notes),
                pick(rng, [0.3, 0.7, 1, 1, 1.2, 1.5, 2]),
            )
            pitch = singers.contour(rng, notes, freedom)
            track, self.truth.pitch = singer.sing(pitch), pitch * singer.voicing
            self.notes.append(notes)
            for _ in range(0 if is_alone else pick(rng, [0, 0, 0, 1, 1, 2])):
                interval = pick(rng, [0, 0, 0, 0, 3, 4, -3, -4, -5, 7, 12, -12])
                second = singer.sing(singers.contour(rng, notes, freedom) + interval)
                level = fx.gain(rng.uniform(-14, -6 if interval else -2))
                track += np.roll(second, rng.integers(-300, 500)) * level
        self.truth.sung = self.truth.pitch > 0
        return mix_bus.polished(rng, track) if rng.random() < 0.8 else track

    def lead(self, is_alone: bool, expression: float = 1) -> Audio:
        """With an `expression` of 2, it may bend and waver as much as a singer."""
        rng = self.rng
        family = pick(rng, ["wind", "wind", "guitar", "synth", "driven", "piano", "keys"])
        centre = rng.uniform(57, 80)
        if is_alone and rng.random() < 0.5:
            family, centre = pick(rng, [("bass", 38), ("piano", 35), (family, 46), ("piano", 88)])
        notes = self.tune(centre + rng.normal(0, 2))
        if len(notes) == 0:
            return np.zeros(LENGTH, dtype=np.float32)
        bends = family in ("wind", "driven", "synth", "guitar")
        pitch = singers.contour(rng, notes, expression * bends * pick(rng, [0, 0.15, 0.3, 0.5]))
        track, sounding = instruments.play_line(rng, self._timbre(family), notes, pitch)
        self.truth.pitch = pitch * sounding
        self.notes.append(notes)
        return fx.amplifier(rng, track) if family == "guitar" and rng.random() < 0.4 else track

    def tones(self) -> Audio:
        """Long plain tones anywhere in the range: tuning notes, whistles, test signals."""
        rng = self.rng
        count = pick(rng, [1, 1, 3, 6, 12])
        starts = np.sort(rng.uniform(0, SECONDS - 2, count)) * (count > 1) + pick(rng, [0, 0.5])
        lengths = np.diff(starts, append=SECONDS) * rng.uniform(0.4, 1.3, count)
        pitches = (rng.uniform(21, 108) + rng.normal(0, 7, count)).clip(20.5, 108.3)
        notes = np.c_[starts, lengths, pitches, rng.uniform(60, 110, count)]
        pitch = singers.contour(rng, notes, pick(rng, [0, 0, 0.2, 0.6])).clip(20.5, 108.3)
        timbre = instruments.synthesised(rng, is_steady=True)
        track, sounding = instruments.play_line(rng, timbre, notes, pitch)
        self.truth.pitch = pitch * sounding
        self.notes.append(notes)
        return track

    def line(self, is_alone: bool, real_share: float) -> Audio:
        rng = self.rng
        if is_alone:
            self._note_harmony()
            self.truth.chord[:], self.truth.bass[:] = NO_CHORD, UNKNOWN
        is_sung = rng.random() < (0.4 if is_alone else self.sung_share)
        track = self.voice(is_alone, real_share) if is_sung else self.lead(is_alone)
        track = mix_bus.produced(rng, "bass" if is_alone else "lead", track)
        if rng.random() < 0.25 and not is_alone:
            track = mix_bus.echoed(rng, track, 60 / self.groove.bpm)
        is_wet = rng.random() < (0.4 if is_alone else 0.8)
        return mix_bus.reverberant(rng, track, -9 if is_alone else -4) if is_wet else track
