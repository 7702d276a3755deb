"""Prepares the recorded sounds once, in files that every generating process maps."""

import pickle
import re
import tarfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median_low

import effects as fx
import numpy as np
from drum_focus import drums
from effects import Audio
from scipy import signal
from sources import DRUM_CHANNEL, SOUNDFONTS, Note, Phrase, recordings, render

from songs import RATE, utterances
from songs.utterances import Voices

# Notes are kept at twice the rate, so that linear interpolation retunes them cleanly.
NOTE_RATE, NOTE_LENGTH = 2 * RATE, 5 * RATE
# The General MIDI programs of each family, and the pitches at which they are sampled.
FAMILIES = {
    "bass": ([32, 33, 34, 35, 36, 38, 39, 43], range(25, 62, 4)),
    "guitar": ([24, 25, 26, 27, 28, 105], range(37, 90, 4)),
    "driven": ([29, 30], range(37, 90, 4)),
    "piano": ([0, 1], range(23, 104, 4)),
    "keys": ([2, 4, 5, 6, 7, 11, 12, 46], range(33, 98, 4)),
    "pad": ([16, 17, 18, 21, 48, 50, 52, 61, 62, 81, 89, 90], range(37, 94, 4)),
    "wind": ([22, 40, 42, 56, 57, 65, 66, 68, 71, 73, 80], range(36, 97, 4)),
}
RECORDED = {
    "bass": [
        "bass/growlybass/*",
        "bass/meatbass/*",
        "bass/pastabass/[fl]*",
        "bass/pastabass/[st]*",
    ],
    "guitar": ["other/emilyguitar/*_f_*", "other/emilyguitar/*_mp_*"],
    "piano": ["other/splendid_piano/FF*", "other/splendid_piano/Mp*"],
    "wind": ["other/weresax/*"],
}
# For each piece of a kit, its General MIDI keys and its recordings.
PIECES = {
    "kick": ([35, 36], ["*/kick*", "*/Kdrum*", "*/ks_*", "*/BD*"]),
    "snare": ([38, 40], ["*/snare*", "*/Snare_*", "*/sc_*", "*/SD*"]),
    "rim": ([37], ["*/rimshot*", "*/ss_*", "*/RS*"]),
    "clap": ([39], ["*/clap*", "*/CP*"]),
    "tom": ([41, 45, 48], ["*/toms*", "*/Tom*", "*/t[hlm]_*"]),
    "hat": ([42, 44], ["*/closed*", "*/*hatclsd*", "*/HihatClosed*", "*/h[ct]_*", "*/CH*"]),
    "open": ([46], ["*/open*", "*/*hatopen*", "*/HihatOpen*", "*/ho_*", "*/OH*"]),
    "crash": ([49, 57], ["*/*crash*", "*/Crash*", "*/China*"]),
    "ride": ([51, 53], ["*/*ride*", "*/Ride*"]),
    "hand": ([60, 63, 64], ["*/[bB]ongo*", "*/Conga*", "*/Darbuka*"]),
    "shaker": ([54, 70], ["*/*maracas*", "*/MA*"]),
}


@dataclass
class Instrument:
    pitches: list[float]
    # The row of `Library.notes` with the first pitch.
    first: int


@dataclass
class Library:
    scores: Path
    instruments: dict[str, list[Instrument]]
    notes: np.ndarray
    hits: dict[str, list[Audio]]
    # Loops of electronic drums and of synthesisers, with no labels.
    loops: list[Audio]
    voices: Voices


def _named_pitch(path: Path) -> int:
    name = re.search(r"(?:^|_)([a-gA-G])([bs]?)(\d)", path.stem)
    assert name, path
    return (
        "c d ef g a b".index(name[1].lower()) + "b s".index(name[2] or " ") + 12 * int(name[3]) + 11
    )


def _octave_error(named: int, sound: Audio) -> int:
    """Makers number the octaves differently. The true one is the highest at which it repeats."""
    body, errors = sound[NOTE_RATE // 10 :][: NOTE_RATE // 4], np.array([12, 0, -12])
    lags = np.round(NOTE_RATE / fx.hz(named + errors)).astype(int)
    likeness = np.array([np.corrcoef(body[lag:], body[:-lag])[0, 1] for lag in lags])
    return int(errors[np.argmax(likeness > likeness.max() - 0.08)])


def _sampled(material: Path, most: int) -> tuple[dict[str, list[Instrument]], np.ndarray]:
    instruments: dict[str, list[Instrument]] = {family: [] for family in FAMILIES}
    rows: list[np.ndarray] = []
    band_limit = signal.firwin(63, 7000, fs=NOTE_RATE)

    def add(family: str, sounds: dict[float, Audio]) -> None:
        heard = {pitch: sound for pitch, sound in sounds.items() if np.abs(sound).max() > 1e-4}
        instruments[family].append(Instrument(list(heard), len(rows)))
        for sound in heard.values():
            sound = signal.oaconvolve(fx.fit(sound, NOTE_LENGTH), band_limit, "same")
            rows.append((sound * 30_000 / np.abs(sound).max()).astype(np.int16))

    for font in SOUNDFONTS:
        asked = [(name, p, keys) for name, (ps, keys) in FAMILIES.items() for p in ps[:most]]
        phrases = [Phrase(p, [Note(0, 2.9, key, 96)]) for _, p, keys in asked for key in keys]
        sounds = iter(render(font, phrases, NOTE_LENGTH, rate=NOTE_RATE))
        for family, _, keys in asked:
            add(family, {key: next(sounds) for key in keys})
    for family, patterns in RECORDED.items():
        for pattern in patterns:
            named = {_named_pitch(p): fx.load(p, NOTE_RATE) for p in sorted(material.glob(pattern))}
            if named:
                error = median_low(_octave_error(*note) for note in named.items())
                add(family, {pitch + error: drums.trimmed(note) for pitch, note in named.items()})
    return instruments, np.stack(rows)


def _hits(material: Path, kits: list[int]) -> dict[str, list[Audio]]:
    hits = {}
    for piece, (_, patterns) in PIECES.items():
        paths = sorted(path for one in patterns for path in material.glob(f"drums/{one}"))
        hits[piece] = [fx.load(path) for path in paths]
    for font in SOUNDFONTS:
        asked = [(p, kit, key) for p, (keys, _) in PIECES.items() for kit in kits for key in keys]
        phrases = [Phrase(kit, [Note(0, 1.5, key, 110)]) for _, kit, key in asked]
        for (piece, _, _), hit in zip(
            asked, render(font, phrases, 80_000, DRUM_CHANNEL), strict=True
        ):
            hits[piece].append(hit)
    return {
        piece: [fx.resample(drums.trimmed(hit), fx.RATE, RATE) for hit in sounds if hit.any()]
        for piece, sounds in hits.items()
    }


def prepare(material: Path, work: Path, variety: int) -> None:
    """`material` holds the recordings and scores. `variety` caps the programs in each family."""
    if (work / "library.pickle").exists():
        return
    for archive in sorted(material.glob("scores/*.tar.*")):
        with tarfile.open(archive) as scores:
            scores.extractall(work / "scores", filter="data")
    instruments, notes = _sampled(material, variety)
    np.save(work / "notes.npy", notes)
    loops = recordings(material, "drums/everything_is_free*/*", rate=RATE)
    rest = instruments, _hits(material, drums.KITS[:variety:2]), loops
    (work / "library.pickle").write_bytes(
        pickle.dumps((*rest, utterances.study(material, variety)))
    )


@cache
def load(work: Path) -> Library:
    instruments, hits, loops, voices = pickle.loads((work / "library.pickle").read_bytes())
    notes = np.load(work / "notes.npy", mmap_mode="r")
    return Library(work / "scores", instruments, notes, hits, loops, voices)
