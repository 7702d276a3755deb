"""Measures whether `trisect align` picks the right repeat, on overlapping cuts of whole songs.

A pair is right if the middle of what it shares lands within 0.1 s, and refused if the tool says so.
"""

import argparse
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile as sf

# FFmpeg's options for the take, and how much faster they make it.
TAKES = {
    "the same samples": (["-f", "wav"], 1.0),
    "an MP3 with an echo": (
        ["-af", "aecho=0.8:0.6:23|41:0.5|0.4", "-b:a", "64k", "-f", "mp3"],
        1.0,
    ),
    "6 % faster and higher": (["-af", "aresample=44100,asetrate=46746", "-f", "wav"], 1.06),
}
OVERLAPS_S = [8, 15, 25, 40, 60]


def outcome(binary: str, reference: Path, take: Path, true: tuple[float, float]) -> str:
    """`true` is a time of the reference, and the same moment of the take."""
    result = subprocess.run([binary, "align", reference, take, "--json"], capture_output=True)
    if result.returncode:
        return "refused"
    found = json.loads(result.stdout)
    error_s = np.interp(true[0], found["reference"], found["take"]) - true[1]
    return "right" if abs(error_s) < 0.1 else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rng, counts = np.random.default_rng(args.seed), {name: Counter[str]() for name in TAKES}
    with tempfile.TemporaryDirectory() as folder:
        reference, cut, take = (Path(folder, name) for name in ("a.wav", "b.wav", "take"))
        for path in sorted(args.data.glob("structure/*/audio.*")):
            song, rate = sf.read(path, dtype="float32")
            for overlap_s in OVERLAPS_S:
                start = int(rng.uniform(0.25, 0.75) * (len(song) - overlap_s * rate))
                sf.write(reference, song[: start + overlap_s * rate], rate)
                sf.write(cut, song[start:], rate)
                for name, (options, pace) in TAKES.items():
                    command = ["ffmpeg", "-v", "error", "-y", "-i", str(cut), *options, str(take)]
                    subprocess.run(command, check=True)
                    true = start / rate + overlap_s / 2, overlap_s / 2 / pace
                    counts[name][found := outcome(args.binary, reference, take, true)] += 1
                    if found != "right":
                        print(f"{found}: {path.parent.name}, {overlap_s} s shared, {name}")
    for name, count in counts.items():
        print(f"{name}: {dict(count)}")


if __name__ == "__main__":
    main()
