"""Mixes a session's players into a take. Each corpus has its own share of each kind of clip."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import effects as fx
import numpy as np
from effects import Audio, Rng, pick
from modes import SHARPNESS

from songs import LENGTH, mix_bus, singers, tracks
from songs.library import Library
from songs.scene import Scene, Study
from songs.session import Session, Truth


@dataclass(frozen=True)
class Brief:
    """What a corpus is made of."""

    name: str
    clips: int
    kinds: dict[str, float]
    # The share of the singers that are recordings, whose notes are not known.
    real_voices: float = 0
    # Whether produced loops may play, whose beats and chords are not known.
    has_loops: bool = False
    # Whether the stems and the side signal are kept, or the mix alone.
    keeps_stems: bool = False
    # What makes its stems, if they are not to be mixed.
    recorder: Callable[[Session], Audio] | None = None
    # The semitones by which its usual tuning lies above A = 440 Hz.
    tuning: float = 0
    session: type[Session] = Session


_SOLOS = {"duo": 6, "chords": 10, "line": 8, "tones": 3, "drums": 3.5, "noise": 2.3}
SONGS = Brief("songs", 5000, {"band": 66, "metronome": 1.2, **_SOLOS}, 0.22)
_SCENE_KINDS = {"band": 100, "metronome": 1.5, **_SOLOS, "duo": 10, "chords": 18, "piece": 4}
SCENES = Brief("scenes", 6000, _SCENE_KINDS, 0.25, session=Scene)
# The number of clips is part of the seed, so these are other songs.
MORE_SCENES = replace(SCENES, name="more-scenes", clips=4000)
STUDIES = Brief("studies", 800, {"band": 5, "duo": 1, "chords": 4}, 0.25, session=Study)
MIXES = Brief("mixes", 1600, {"band": 130, "bass": 4, **_SOLOS, "chords": 5}, 0.45, True, True)
DENSE = Brief("dense", 700, {"club": 45, "wall": 40, "band": 12, "bass": 3}, 0.45, True, True)
KITS = Brief("kits", 2000, {"kit": 3, "strokes": 1}, keeps_stems=True)
PIECES = Brief("pieces", 1200, {"piece": 60, "band": 14, **_SOLOS, "line": 12, "drums": 1})
# These two have the same number and kinds of clips, so each voice sings the song of one band.
_LINE_UPS: dict[str, float] = {"band": 58, "wall": 13, "club": 11, "duo": 15, "bass": 3}
VOCALS = Brief("vocals", 1000, _LINE_UPS, keeps_stems=True, recorder=tracks.vocal)
BACKINGS = Brief("backings", 1000, _LINE_UPS, keeps_stems=True, recorder=tracks.band)
FIRST_PAIR = VOCALS, BACKINGS
# Lead tells instruments from voices partly by how well in tune they are, so it must end on songs
# that are tuned for a DAW. The number of clips is part of the seed, so these are other songs.
LATER_VOCALS = replace(VOCALS, name="later-vocals", clips=1100, tuning=SHARPNESS)
LIVELY_BACKINGS = replace(LATER_VOCALS, name="lively-backings", recorder=tracks.lively_band)
LIVELY_PAIR = LATER_VOCALS, LIVELY_BACKINGS

BANDS = "band", "club", "wall"
# The kinds whose stems are kick, snare and cymbals.
DRUMS_APART = "kit", "strokes"


@dataclass
class Take:
    # Backing, lead, drums and the side signal; or kick, snare and cymbals.
    stems: Audio
    truth: Truth
    # Rows of start, length, pitch and velocity.
    notes: np.ndarray
    # Rows of time, row of the kit and strength.
    hits: np.ndarray


def _band(session: Session, brief: Brief, kind: str, stems: Audio) -> Audio:
    rng, (backing, lead, drums) = session.rng, stems
    backing += mix_bus.levelled(
        session.backing(brief.has_loops) if kind in BANDS else session.soloist(), 0
    )
    if kind in BANDS and rng.random() < 0.9:
        is_loop = brief.has_loops and rng.random() < 0.12
        kit = session.loop("drums") if is_loop else session.drums(0.15)
        drums += mix_bus.levelled(kit, rng.normal(-5 if kind == "wall" else -2, 4))
    stems[:] = mix_bus.levelled(stems, 0)
    if kind == "duo" or rng.random() < 0.82:
        lead += mix_bus.levelled(session.line(False, brief.real_voices), rng.normal(-3.5, 3.5))
    return mix_bus.mastered(rng, stems)


def _stems(session: Session, brief: Brief, kind: str) -> Audio:
    rng, stems = session.rng, np.zeros((3, LENGTH), dtype=np.float32)
    if kind in (*BANDS, "duo"):
        return _band(session, brief, kind, stems)
    if kind in DRUMS_APART:
        return session.drums(0.05, is_apart=True)
    if kind in ("chords", "piece", "bass"):
        player = {"chords": session.soloist, "piece": session.piece, "bass": session.bass}[kind]
        track = mix_bus.produced(rng, "bass", player())
        stems[0] = mix_bus.reverberant(rng, track, -3) if rng.random() < 0.7 else track
    elif kind in ("line", "tones"):
        track = session.line(True, brief.real_voices) if kind == "line" else session.tones()
        session.truth.pitched = session.truth.pitch != 0
        is_tune = kind == "line" and np.nanmean(session.truth.pitch[session.truth.pitched]) > 44
        stems[int(is_tune)] = track
    elif kind == "noise":
        swell = singers.per_sample(singers.wander(rng, fx.log_uniform(rng, 10, 200)))
        stems[0] = mix_bus.noise(rng) * np.exp(pick(rng, [0, 0, 0.7]) * swell)
    else:
        stems[2] = session.drums(0)
    return stems


def _side(session: Session, stems: Audio) -> Audio:
    """The singer is nearly always in the middle. Two takes in five are mono."""
    rng, (backing, lead, drums) = session.rng, stems
    if rng.random() < 0.4:
        return np.zeros(LENGTH, dtype=np.float32)
    ambience = lead * fx.gain(rng.uniform(-32, -9)) + drums * fx.gain(rng.uniform(-25, -6))
    side = session.side * backing.std() + mix_bus.widened(rng, fx.audio(ambience), 0)
    return fx.audio(side + lead * rng.normal(0, pick(rng, [0.01, 0.01, 0.01, 0.3])))


def record(rng: Rng, library: Library, brief: Brief) -> Take:
    shares = np.array(list(brief.kinds.values()))
    kind = str(rng.choice(list(brief.kinds), p=shares / shares.sum()))
    session = brief.session(rng, library, kind)
    session.tuning += brief.tuning
    if brief.recorder:
        stems = brief.recorder(session)
        return Take(stems, session.truth, np.vstack(session.notes), np.vstack(session.hits))
    stems = mix_bus.levelled(_stems(session, brief, kind), 0)
    # In a kit, the noise goes with the snare, as all else does that is neither kick nor cymbal.
    is_kit = kind in DRUMS_APART
    floor = stems[int(is_kit)]
    if rng.random() < 0.6:
        floor += mix_bus.noise(rng) * fx.gain(rng.uniform(-75, -45 if is_kit else -28))
    if rng.random() < (0.05 if kind in (*BANDS, *DRUMS_APART) else 0.3):
        floor += mix_bus.hum(rng) * fx.gain(rng.uniform(-65, -33))
    if brief.keeps_stems and not is_kit:
        stems = np.vstack([stems, _side(session, stems)])
    if rng.random() < (0.3 if brief.keeps_stems else 0.06):
        # A lossy codec, or a low sample rate.
        stems = fx.eq(stems, fx.low_pass(pick(rng, [7600, fx.log_uniform(rng, 4000, 15_000)]), 30))
    session.truth.beats_per_bar[:] = session.chart.beats_per_bar
    session.truth.is_compound[:] = session.groove.steps == 3
    return Take(stems, session.truth, np.vstack(session.notes), np.vstack(session.hits))
