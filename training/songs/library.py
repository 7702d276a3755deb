"""Prepares the recorded sounds once, in files that every generating process maps."""

import pickle
import re
import tarfile
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from statistics import median_low

import effects as fx
import numpy as np
from effects import Audio
from scipy import signal
from sources import DRUM_CHANNEL, HYDROGEN, SONIC_PI, SOUNDFONTS, Note, Phrase, recordings, render

from songs import RATE, speech, utterances
from songs.speech import Speaker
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
    "kick": ([35, 36], ["*/kick*", "*/Kdrum*", "*/ks_*", "*/BD??[02]*"]),
    "snare": ([38, 40], ["*/snare*", "*/Snare_*", "*/s[ce]_*", "*/SD??[027]5*"]),
    "rim": ([37], ["*/rimshot*", "*/ss_*", "*/RS*"]),
    "clap": ([39], ["*/clap*", "*/CP*"]),
    "tom": ([41, 45, 48], ["*/toms*", "*/Tom*", "*/t[hlm]_*", "*/[HLM]T*"]),
    "hat": ([42, 44], ["*/closed*", "*/*hatclsd*", "*/HihatClosed*", "*/h[cft]_*", "*/CH*"]),
    "open": ([46], ["*/open*", "*/*hatopen*", "*/HihatOpen*", "*/h[hlo]_*", "*/OH*"]),
    "crash": ([49, 57], ["*/*crash*", "*/Crash*", "*/China*", "*/CY?5*"]),
    "ride": ([51, 53], ["*/*ride*", "*/Ride*"]),
    "hand": ([60, 63, 64], ["*/[bB]ongo*", "*/Conga*", "*/Darbuka*"]),
    "shaker": ([54, 70], ["*/*maracas*", "*/MA*"]),
}

KITS = [0, 8, 16, 24, 25, 32, 40, 2, 6, 14, 18]
# Debian's recordings of the pieces: Sonic Pi's, and those of Hydrogen's Colombo kit.
PACKAGED = {
    "kick": (["bd_*", "drum_bass*", "*_kick*"], ["bassdrum*"]),
    "snare": (["sn_*", "*_snare*"], ["snare*"]),
    "tom": (["drum_tom*"], ["tom*"]),
    "hat": (["drum_cymbal_closed*", "drum_cymbal_pedal*"], ["hihat-closed*"]),
    "open": (["drum_cymbal_open*"], ["hihat-*open*"]),
    "crash": (["drum_cymbal_[hs]*", "drum_splash*"], ["crash*"]),
}
# Sonic Pi's loops of each kind.
LOOPS = {
    "drums": ["loop_amen_full*", "loop_breakbeat*", "loop_perc*"],
    "bass": ["bass_[dtvw]*"],
    "other": ["ambi_[cdghp]*", "guit_*"],
}
# A drum that was recorded at several strengths is picked this many times as often as another.
LAYERED_WEIGHT = 4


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
    # For each piece its drums, and for each drum its strokes from soft to loud.
    hits: dict[str, list[list[Audio]]]
    # Produced loops of drums, of basses and of other synthesisers, with no labels.
    loops: dict[str, list[Audio]]
    voices: Voices
    speakers: list[Speaker]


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
    band_limit = signal.firwin(63, 13_000, fs=NOTE_RATE)

    def add(family: str, sounds: dict[float, Audio]) -> None:
        audible = {pitch: sound for pitch, sound in sounds.items() if np.abs(sound).max() > 1e-4}
        instruments[family].append(Instrument(list(audible), len(rows)))
        for sound in audible.values():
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
                add(family, {pitch + error: fx.trimmed(note) for pitch, note in named.items()})
    return instruments, np.stack(rows)


def _drum_of(path: Path) -> str:
    """The name without its number, if that is the strength of the stroke."""
    is_layer = path.parent.name in ("muldjord", "gogodze_phu")
    return path.stem.split("_")[0] if is_layer else path.stem


def _hits(material: Path, kits: list[int]) -> dict[str, list[list[Audio]]]:
    hits: dict[str, list[list[Audio]]] = {piece: [] for piece in PIECES}
    for piece, (_, patterns) in PIECES.items():
        paths = sorted({path for one in patterns for path in material.glob(f"drums/{one}")})
        for _, own in groupby(paths, _drum_of):
            layers = [fx.trimmed(fx.load(path)) for path in own]
            hits[piece] += [layers] * (LAYERED_WEIGHT if len(layers) > 1 else 1)
    for piece, (sonic_pi, colombo) in PACKAGED.items():
        sounds = recordings(SONIC_PI, *sonic_pi)
        sounds += recordings(HYDROGEN / "ColomboAcousticDrumkit", *colombo)
        hits[piece] += [[fx.trimmed(hit)] for hit in sounds]
    for font in SOUNDFONTS:
        asked = [(p, kit, key) for p, (keys, _) in PIECES.items() for kit in kits for key in keys]
        phrases = [Phrase(kit, [Note(0, 1.5, key, 110)]) for _, kit, key in asked]
        sounds = list(render(font, phrases, 2 * RATE - 2000, DRUM_CHANNEL))
        for (piece, _, _), hit in zip(asked, sounds, strict=True):
            hits[piece] += [[fx.trimmed(hit)]] if hit.any() else []
    return hits


def prepare(material: Path, work: Path, variety: int) -> None:
    """`material` holds the recordings and scores. `variety` caps the programs in each family."""
    if (work / "library.pickle").exists():
        return
    for archive in sorted(material.glob("scores/*.tar.*")):
        with tarfile.open(archive) as scores:
            scores.extractall(work / "scores", filter="data")
    speech.prepare(material, work, 5 * variety)
    instruments, notes = _sampled(material, variety)
    np.save(work / "notes.npy", notes)
    loops = {kind: recordings(material, f"{kind}/everything*/*") for kind in LOOPS}
    loops["drums"] += recordings(material, "drums/waivops*/*", "drums/*_loops/*")
    for kind, patterns in LOOPS.items():
        loops[kind] += recordings(SONIC_PI, *patterns)
    rest = instruments, _hits(material, KITS[:variety]), loops
    (work / "library.pickle").write_bytes(
        pickle.dumps((*rest, utterances.study(material, variety)))
    )


@cache
def load(work: Path) -> Library:
    instruments, hits, loops, voices = pickle.loads((work / "library.pickle").read_bytes())
    notes = np.load(work / "notes.npy", mmap_mode="r")
    return Library(work / "scores", instruments, notes, hits, loops, voices, speech.load(work))
