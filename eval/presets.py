"""Checks on real recordings, through `trisect render`, that each factory preset does what it says.

usage: presets.py TOOL --data DIR [PRESET...]
It prints each claim's mean over the recordings in Live and in Studio, and fails if one is not met.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile as sf
from held_notes import RATE
from parts import SECONDS, Sources
from preset_claims import CLAIMS, SOLOED, Claim, Player
from scipy import signal

MODES = "Live", "Studio"
# By kind. Each item is a stack of stereo stems, which are played together.
Material = dict[str, list[np.ndarray]]


def player(tool: Path, folder: Path, preset: str, mode: str) -> Player:
    def play(sound: np.ndarray) -> np.ndarray:
        sf.write(folder / "in.wav", sound.T, RATE, "FLOAT")
        controls = f"--set=Mode={mode}", *["--set=Harmonic Solo=On"] * (preset == SOLOED)
        flags = "--out", str(folder), "--force", "--preset", preset, *controls
        subprocess.run([tool, "render", folder / "in.wav", *flags], check=True)
        return np.asarray(sf.read(folder / "in.render.wav")[0].T)

    return play


def centred(*stems: np.ndarray) -> np.ndarray:
    return np.array([[stem, stem] for stem in stems])


def in_a_room(dry: np.ndarray) -> np.ndarray:
    """A little to the left, in a stereo room that takes 0.8 s to die away, and is 9 dB down."""
    room = np.random.default_rng(0).standard_normal((2, RATE))
    room *= 1e-3 ** (np.arange(RATE) / (0.8 * RATE)) * (np.arange(RATE) > 0.012 * RATE)
    room *= 0.35 / np.linalg.norm(room, axis=1, keepdims=True)
    wet = signal.fftconvolve(dry[None], room, axes=1)[:, : len(dry)]
    return np.array([np.outer([1, 0.6], dry) + wet])


def in_phrases(voice: np.ndarray) -> np.ndarray:
    """In a room, and silent in every other second."""
    return in_a_room(voice * np.clip(200 * np.sin(np.pi * np.arange(len(voice)) / RATE), 0, 1))


def with_hiss(sound: np.ndarray) -> np.ndarray:
    """White noise, 20 dB under it."""
    return centred(sound, 0.1 * sound.std() * np.random.default_rng(0).standard_normal(len(sound)))


def recordings(data: Path) -> Material:
    def stack(folder: Path, *names: str) -> np.ndarray:
        files = [sf.read(folder / name, always_2d=True) for name in names]
        stems = [signal.resample_poly(own.T[[0, -1]], RATE, rate, axis=1) for own, rate in files]
        return np.array([stem[:, : 2 * SECONDS * RATE] for stem in stems])

    sources = Sources.within(data)
    songs = [stack(own, "lead.ogg", "drums.ogg", "backing.ogg") for own in data.glob("songs/*")]
    kits = [stack(own, "kick.flac", "snare.flac", "cymbals.flac") for own in data.glob("kit/*")]
    backings = [song[2:] for song in songs]
    return {
        "drums": [centred(own) for own in sources.drums],
        "room": [in_a_room(own) for own in sources.drums],
        "phrases": [in_phrases(own) for own in sources.voices],
        "guitar": [centred(own) for own in sources.guitars],
        "trio": [centred(*trio) for trio in sources.trios()],
        "noisy": [centred(notes, noise) for notes, _, noise in sources.trios()],
        "hissy": [with_hiss(own) for own in sources.voices + sources.instruments],
        "song": songs,
        "backing": [own for own in backings if np.diff(own, axis=1).std() > 0.1 * own.std()],
        "kit": kits,
        "kick": [kit[:1] for kit in kits],
        "snare": [kit[1:2] for kit in kits],
    }


def checked(
    tool: Path, preset: str, material: Material
) -> Iterator[tuple[Claim, list[float], bool]]:
    """Each claim, with its mean in each mode, and whether both are within its bounds."""
    with tempfile.TemporaryDirectory() as folder:
        players = [player(tool, Path(folder), preset, mode) for mode in MODES]
        for claim in CLAIMS[preset]:
            figures = [[claim.measure(own, one) for one in material[claim.kind]] for own in players]
            means = np.nanmean(figures, axis=1).tolist()
            yield claim, means, all(claim.bounds[0] <= own <= claim.bounds[1] for own in means)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", type=Path)
    parser.add_argument("presets", nargs="*", default=list(CLAIMS))
    parser.add_argument("--data", type=Path, required=True)
    args = parser.parse_intermixed_args()
    material, missed = recordings(args.data), 0
    for preset in args.presets:
        for claim, (live, studio), is_met in checked(args.tool, preset, material):
            miss = "" if is_met else f"  is not within {claim.bounds}"
            print(
                f"{preset}: {claim.kind}, {claim.what}: {live:+.1f}; {studio:+.1f}{miss}",
                flush=True,
            )
            missed += not is_met
    raise SystemExit(missed > 0)


if __name__ == "__main__":
    main()
