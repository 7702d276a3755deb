"""Measures what Shape, at its defaults, does to notes: held, struck over, ended and sung.

usage: held_notes.py SYSTEM --sounds DIR [--mode Live|Studio]
SYSTEM is the path of Trisect.vst3, or a function name in peers.py. DIR holds the recorded sounds
that training/README.md lists. Every figure is in dB, and README.md says what each is.
"""

import argparse
import json
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import librosa
import numpy as np
import soundfile as sf

RATE = 44_100
# From a mono sound to its harmonic, percussive and residual parts, in time with it.
Splitter = Callable[[np.ndarray], np.ndarray]

# The fundamentals of two bass notes, a power chord and a low triad.
CHORDS_HZ = [[55.0], [110.0], [82.41, 123.47], [130.81, 164.81, 196.0]]
BASS_NOTE = "bass/growlybass/e2_ff_rr1"
PLAYED = [
    ["bass/yamaha_rbx/finger_A"],
    [BASS_NOTE],
    ["bass/pastabass/linguine_g2_vl3_rr1"],
    [f"other/emilyguitar/{key}_mp_rr1" for key in ("e2", "a3", "c4")],
]
HITS = ["drums/muldjord/KdrumL_01", "drums/muldjord/Snare_01", "drums/tr808/BD1010"]
SUNG = "voice/vocalset/*_straight_a.ogg"


def plugin(bundle: Path, mode: str, **controls: float) -> Splitter:
    import pedalboard

    host: Any = pedalboard.load_plugin(str(bundle), plugin_name="Trisect")
    for name, value in {"mode": mode, **controls}.items():
        setattr(host, name, value)

    def solo(part: str, sound: np.ndarray) -> np.ndarray:
        setattr(host, f"{part}_solo", True)
        output = host(np.array([sound, sound], np.float32), RATE)[0]
        setattr(host, f"{part}_solo", False)
        return np.asarray(output)

    def split(sound: np.ndarray) -> np.ndarray:
        harmonic, percussive = solo("harmonic", sound), solo("percussive", sound)
        return np.array([harmonic, percussive, sound - harmonic - percussive])

    return split


def peer(name: str) -> Splitter:
    import peers

    def split(sound: np.ndarray) -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            sf.write(path := Path(folder, "sound.wav"), sound, RATE, "FLOAT")
            parts = getattr(peers, name)(path, "shape")
        return np.array([parts[part][:, 0] for part in ("harmonic", "percussive", "residual")])

    return split


def span(start_s: float, end_s: float) -> slice:
    return slice(round(start_s * RATE), round(end_s * RATE))


def ratio_db(above: np.ndarray, below: np.ndarray) -> float:
    return float(10 * np.log10((np.mean(above**2) + 1e-20) / np.mean(below**2)))


def recorded(sounds: Path, names: Iterable[str], start_s: float = 0.5) -> np.ndarray:
    """3.5 s in which these sounds start together, each with a peak of -12 dBFS."""
    track = np.zeros(span(0, 3.5).stop)
    for name in names:
        sound = librosa.load(sounds / f"{name}.ogg", sr=RATE)[0]
        peak = abs(sound).max()
        attack = max(0, int(np.argmax(abs(sound) > peak / 20)) - 20)
        place = track[span(start_s, 3.5)][: len(sound) - attack]
        place += damped(sound[attack:][: len(place)], len(place)) * 10 ** (-12 / 20) / peak
    return track


def damped(sound: np.ndarray, end: int) -> np.ndarray:
    """The sound, faded out over the 15 ms before sample `end`."""
    return np.asarray(sound * np.clip((end - np.arange(len(sound))) / (0.015 * RATE), 0, 1))


def steady_tones(split: Splitter, fundamentals: list[float]) -> dict[str, float]:
    hz = np.outer(fundamentals, np.arange(1, 11)).ravel()
    turns = np.exp(2j * np.pi * np.outer(np.arange(4 * RATE) / RATE, hz))
    sound = (turns @ (np.exp(1j * np.arange(len(hz))) / hz)).imag
    sound *= 10 ** (-18 / 20) / sound.std()
    output, waves = split(sound)[0, span(2, 3)], turns[span(2, 3)]
    basis = np.linalg.qr(np.c_[waves.real, waves.imag]).Q
    tones = basis @ (basis.T @ output)
    return {
        "distortion": ratio_db(output - tones, tones),
        "loss": ratio_db(sound[span(2, 3)], tones),
    }


def played_note(split: Splitter, note: np.ndarray, hits: list[np.ndarray]) -> dict[str, float]:
    def lack_db(harmonic: np.ndarray, where: slice) -> float:
        return ratio_db((note - harmonic)[where], note[where])

    harmonic, ending = split(note)[0], split(damped(note, 2 * RATE))[1]
    # With a hit both ways up, what the harmonic part keeps of it cancels.
    struck = [(split(note + hit)[0] + split(note - hit)[0]) / 2 for hit in hits]
    return {
        "sustain_leak": lack_db(harmonic, span(1, 2.5)),
        "early_leak": lack_db(harmonic, span(0.6, 0.8)),
        "attack": lack_db(harmonic, span(0.5, 0.53)),
        "ducking": float(np.mean([lack_db(one, span(1.5, 1.6)) for one in struck])),
        "end": ratio_db(ending[span(1.95, 2.05)], note[span(1.85, 1.95)]),
    }


def measure(split: Splitter, sounds: Path) -> dict[str, float]:
    tones = [steady_tones(split, chord) for chord in CHORDS_HZ]
    hits = [recorded(sounds, [name], 1.5) for name in HITS]
    notes = [played_note(split, recorded(sounds, names), hits) for names in PLAYED]
    voices = [librosa.load(path, sr=RATE)[0] for path in sorted(sounds.glob(SUNG))]
    return {
        **{name: max(row[name] for row in tones) for name in tones[0]},
        **{name: float(np.mean([row[name] for row in notes])) for name in notes[0]},
        "voice": float(np.mean([ratio_db(split(voice)[1], voice) for voice in voices])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system")
    parser.add_argument("--sounds", type=Path, required=True)
    parser.add_argument("--mode", choices=["Live", "Studio"], default="Live")
    args = parser.parse_args()
    if not any(args.sounds.glob(SUNG)):
        parser.error(f"{args.sounds} has no {SUNG}")
    bundle = Path(args.system)
    split = plugin(bundle, args.mode) if bundle.exists() else peer(args.system)
    print(json.dumps({name: round(db, 2) for name, db in measure(split, args.sounds).items()}))


if __name__ == "__main__":
    main()
