"""Measures `trisect align` on real piano, beside Sync Toolbox.

Each recording's notes are played under a known tempo curve, as MIDI and on an electric piano. The
score is the share of their onsets that land within 50 ms of the recording's.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import librosa
import numpy as np
import pretty_midi

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
# From a reference and a take to their matching times.
Aligner = Callable[[Path, Path], tuple[np.ndarray, np.ndarray]]


def curve(times: np.ndarray, seed: int) -> np.ndarray:
    """The tempo sways by up to 30 % about one that is up to 20 % off."""
    rng, grid = np.random.default_rng(seed), np.arange(0, times.max() + 1, 0.05)
    sway = sum(np.sin(grid / rng.uniform(0.8, 4) + rng.uniform(0, 7)) for _ in range(3))
    pace = np.exp(rng.uniform(-0.2, 0.2) + 0.1 * sway)
    return np.asarray(np.interp(times, grid, 0.05 * np.cumsum(pace)))


def write_take(notes: np.ndarray, semitones: int, path: Path) -> None:
    score, piano = pretty_midi.PrettyMIDI(resolution=960), pretty_midi.Instrument(4)
    piano.notes = [
        pretty_midi.Note(80, int(key) + semitones, start, end) for start, end, key in notes
    ]
    score.instruments.append(piano)
    score.write(str(path))
    subprocess.run(
        ["fluidsynth", "-niq", "-F", path.with_suffix(".wav"), SOUNDFONT, path], check=True
    )


def trisect(binary: str) -> Aligner:
    def run(reference: Path, take: Path) -> tuple[np.ndarray, np.ndarray]:
        found = json.loads(subprocess.check_output([binary, "align", reference, take, "--json"]))
        return np.array(found["reference"]), np.array(found["take"])

    return run


def sync_toolbox(reference: Path, take: Path) -> tuple[np.ndarray, np.ndarray]:
    """The pipeline of its own notebooks, less the search for the tuning and the key."""
    import pandas
    from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
    from synctoolbox.dtw.utils import make_path_strictly_monotonic
    from synctoolbox.feature import chroma, csv_tools, dlnco, pitch, pitch_onset

    def features(path: Path) -> tuple[np.ndarray, np.ndarray]:
        if path.suffix == ".mid":
            notes = pretty_midi.PrettyMIDI(str(path)).instruments[0].notes
            rows = [(n.start, n.end - n.start, n.pitch, n.velocity, "piano") for n in notes]
            table = pandas.DataFrame(
                rows, columns=["start", "duration", "pitch", "velocity", "instrument"]
            )
            pitches, peaks = (
                csv_tools.df_to_pitch_features(table, 50),
                csv_tools.df_to_pitch_onset_features(table),
            )
        else:
            audio = librosa.load(path, sr=22_050)[0]
            pitches = pitch.audio_to_pitch_features(audio, 22_050, feature_rate=50)
            peaks = pitch_onset.audio_to_pitch_onset_features(audio, 22_050)
        classes = chroma.quantize_chroma(chroma.pitch_to_chroma(pitches))
        return classes, dlnco.pitch_onset_features_to_DLNCO(peaks, classes.shape[1], 50)

    (a, a_onsets), (b, b_onsets) = features(reference), features(take)
    path = sync_via_mrmsdtw(
        a, b, a_onsets, b_onsets, step_weights=np.array([1.5, 1.5, 2]), threshold_rec=10**6
    )
    first, second = make_path_strictly_monotonic(path) / 50
    return first, second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", help="the trisect binary, or sync_toolbox")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--part", action="store_true", help="a middle third, 3 semitones up")
    args = parser.parse_args()
    align = sync_toolbox if args.system == "sync_toolbox" else trisect(args.system)
    results: dict[str, list[tuple[float, float]]] = {".mid": [], ".wav": []}
    with tempfile.TemporaryDirectory() as folder:
        for seed, item in enumerate(sorted(args.data.glob("polyphony/maps_*"))):
            notes = np.loadtxt(item / "notes.csv", delimiter=",", skiprows=1)
            notes = notes[(notes[:, 0] > 10) & (notes[:, 0] < 20)] if args.part else notes
            played = np.c_[curve(notes[:, :2], seed), notes[:, 2]]
            played[:, :2] -= played[0, 0] - 0.3
            write_take(played, 3 * args.part, Path(folder, "take.mid"))
            for suffix, rows in results.items():
                start = time.monotonic()
                reference, take = align(item / "audio.flac", Path(folder, "take" + suffix))
                misses = np.abs(np.interp(played[:, 0], take, reference) - notes[:, 0])
                rows.append((float(np.mean(misses < 0.05)), time.monotonic() - start))
    for suffix, rows in results.items():
        shares, seconds = np.array(rows).T
        print(f"{suffix}: {shares.mean():.3f} {shares.round(2)}, in {np.median(seconds):.2f} s")


if __name__ == "__main__":
    main()
