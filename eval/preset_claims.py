"""What each factory preset promises, as measures with bounds. Every figure is in dB."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from held_notes import RATE, ratio_db, span
from parts import changes_db, onsets
from scipy import signal

# From a stereo sound to what a preset makes of it.
Player = Callable[[np.ndarray], np.ndarray]
# Takes one item of the material, which is a stack of stereo stems. It is NaN if nothing is struck.
Measure = Callable[[Player, np.ndarray], float]
Band = tuple[float, float]

ATTACK, PICK, SUSTAIN, TAIL = span(0, 0.015), span(0, 0.01), span(0.08, 0.14), span(0.12, 0.16)
ALL, BASS, MUD, BODY = (0, RATE / 2), (0, 150), (200, 400), (0, 1000)
TREBLE = (4000, RATE / 2)
# The stems of the kinds `noisy`, `trio`, `song` and `kit`.
NOTES, HITS, NOISE = 0, 1, -1
VOICE, DRUMS, BACKING = 0, 1, 2
KICK, SNARE, CYMBALS = 0, 1, 2
# A stem that is turned down further counts as this.
FLOOR_DB = -30


def within(sound: np.ndarray, band: Band) -> np.ndarray:
    """A filter with no delay."""
    for edge, kind in zip(band, ("highpass", "lowpass"), strict=True):
        if edge not in ALL:
            sound = signal.sosfiltfilt(signal.butter(2, edge, kind, fs=RATE, output="sos"), sound)
    return sound


def after_hits(when: slice, band: Band = ALL, sign: int = 1) -> Measure:
    """The median change so long after a hit: of the mid, or with a `sign` of -1 the side."""

    def measure(play: Player, stems: np.ndarray) -> float:
        sound = stems.sum(axis=0)
        if not len(starts := onsets(sound.sum(axis=0))):
            return float("nan")
        output, given = (within(own[0] + sign * own[1], band) for own in (play(sound), sound))
        return float(np.median(changes_db(output, given, starts, when)))

    return measure


def width(when: slice) -> Measure:
    """The change of the side against the mid, so long after a hit."""
    return lambda *given: after_hits(when, sign=-1)(*given) - after_hits(when)(*given)


def overall(band: Band = ALL, sign: int = 1) -> Measure:
    def measure(play: Player, stems: np.ndarray) -> float:
        sound = stems.sum(axis=0)
        return ratio_db(*(within(own[0] + sign * own[1], band) for own in (play(sound), sound)))

    return measure


def gain_of(stem: int, band: Band = ALL) -> Measure:
    """One stem's gain, in the mix of the stems that comes nearest to the output."""

    def measure(play: Player, stems: np.ndarray) -> float:
        columns = within(stems, band).reshape(len(stems), -1).T
        gains = np.linalg.lstsq(columns, within(play(stems.sum(axis=0)), band).ravel())[0]
        return max(FLOOR_DB, float(20 * np.log10(abs(gains[stem]) + 1e-9)))

    return measure


def after_phrases(play: Player, stems: np.ndarray) -> float:
    """The mean change of level from 0.1 to 0.4 s after the phrases, which end at odd seconds."""
    ends = RATE * np.arange(1, stems.shape[-1] // RATE, 2)
    changes = changes_db(play(stems[0])[0], stems[0, 0], ends, span(0.1, 0.4))
    return float(changes.clip(FLOOR_DB).mean())


def change(play: Player, stems: np.ndarray) -> float:
    sound = stems.sum(axis=0)
    return max(-120, ratio_db(play(sound) - sound, sound))


def shared(play: Player, stems: np.ndarray) -> float:
    """The correlation of the output with the rest. Parts that share no bin have none."""
    sound = stems.sum(axis=0)
    part, rest = (output := play(sound)), sound - output
    likeness = np.vdot(part, rest) / (np.linalg.norm(part) * np.linalg.norm(rest))
    return max(FLOOR_DB, float(10 * np.log10(abs(likeness))))


@dataclass(frozen=True)
class Claim:
    # The kind of material, and what is measured there.
    kind: str
    what: str
    measure: Measure
    bounds: tuple[float, float]


def up(least_db: float) -> tuple[float, float]:
    return least_db, np.inf


def down(least_db: float) -> tuple[float, float]:
    return -np.inf, -least_db


# Two thirds of the power or more, and at most half as much again.
KEPT = -1.75, 1.75


def attack(kind: str, bounds: tuple[float, float], band: Band = ALL) -> Claim:
    return Claim(kind, "attack", after_hits(PICK if kind == "guitar" else ATTACK, band), bounds)


def sustain(kind: str, bounds: tuple[float, float], band: Band = ALL) -> Claim:
    return Claim(kind, "sustain", after_hits(SUSTAIN, band), bounds)


def stems(kind: str, **bounds: tuple[float, float]) -> list[Claim]:
    """For each stem of a kind, in their order."""
    return [Claim(kind, name, gain_of(n), own) for n, (name, own) in enumerate(bounds.items())]


STRUCK = "drums", "snare", "guitar"
CLAIMS: dict[str, list[Claim]] = {
    "Default": [Claim("song", "change", change, down(100))],
    "More attack": [*(attack(k, up(4)) for k in STRUCK), *(sustain(k, KEPT) for k in STRUCK)],
    "Soften attacks": [*(attack(k, down(4)) for k in STRUCK), *(sustain(k, KEPT) for k in STRUCK)],
    "More sustain": [*(attack(k, (-3, 2)) for k in STRUCK), *(sustain(k, up(3)) for k in STRUCK)],
    "Brighter attacks": [
        *(attack(kind, up(4), TREBLE) for kind in ("drums", "guitar")),
        *(sustain(kind, KEPT) for kind in ("drums", "guitar")),
    ],
    "Tighter snare": [attack("snare", (0, 4)), sustain("snare", down(6))],
    "Tighter kick": [attack("kick", KEPT), sustain("kick", down(6), BASS)],
    "Softer pick": [
        attack("guitar", down(6), TREBLE),
        Claim("guitar", "body", overall(BODY), KEPT),
    ],
    "Less room": [
        attack("room", KEPT),
        Claim("room", "tail", after_hits(TAIL), down(6)),
        Claim("phrases", "voice", overall(), KEPT),
        Claim("phrases", "tail", after_phrases, down(6)),
    ],
    "Less mud": [
        attack("drums", KEPT, MUD),
        *(sustain(kind, down(4), MUD) for kind in ("drums", "guitar")),
    ],
    "Wider pad": [
        Claim("backing", "side", overall(sign=-1), up(3)),
        Claim("backing", "mid", overall(), KEPT),
        Claim("room", "hits' width", width(ATTACK), KEPT),
    ],
    "Wide room, centred hits": [
        Claim("room", "hits' width", width(ATTACK), down(4)),
        Claim("room", "tail's width", width(TAIL), up(3)),
    ],
    "Tonal only": stems("trio", notes=KEPT, hits=down(12), noise=down(8)),
    "Less noise": stems("noisy", notes=KEPT, noise=down(6)),
    "Less hiss": [
        Claim("hissy", "notes", gain_of(NOTES), KEPT),
        Claim("hissy", "hiss", gain_of(NOISE, TREBLE), down(9)),
        Claim("noisy", "low noise", gain_of(NOISE, BODY), KEPT),
    ],
    "More air": [
        Claim("hissy", "notes", gain_of(NOTES), KEPT),
        Claim("hissy", "air", gain_of(NOISE, TREBLE), up(4)),
    ],
    "Drums only": stems("song", voice=down(12), drums=(-4, 0), backing=down(12)),
    "Drums out": stems("song", voice=KEPT, drums=down(8), backing=KEPT),
    "Textbook binary masks": [Claim("song", "shared", shared, down(6))],
    "Singer up": stems("song", voice=up(3), drums=KEPT, backing=KEPT),
    "Singer down": stems("song", voice=down(5), drums=KEPT, backing=KEPT),
    "Karaoke": stems("song", voice=down(10), drums=KEPT, backing=KEPT),
    "A cappella": stems("song", voice=(-3, 0), drums=down(15), backing=down(15)),
    "More kick": stems("kit", kick=up(3), snare=KEPT, cymbals=KEPT),
    "Less hi-hat": stems("kit", kick=KEPT, snare=KEPT, cymbals=down(6)),
    "Softer cymbals": stems("kit", kick=KEPT, snare=KEPT, cymbals=(-9, -3)),
}
# This one changes only the masks, which takes a solo to hear.
SOLOED = "Textbook binary masks"
