"""Measures `trisect find`: with damaged clips, with pitched and stretched ones, and at size."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import imageio_ffmpeg
import numpy as np
import pedalboard
import soundfile as sf
from scipy import signal


def ffmpeg(*arguments: str | Path) -> None:
    subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y", *arguments], check=True
    )


class Trial:
    def __init__(self, binary: str, records: list[Path], folder: Path, seed: int) -> None:
        self.binary, self.records, self.folder = binary, records, folder
        self.rng = np.random.default_rng(seed)

    def find(self, clips: Path, *rest: str | Path) -> list[Any]:
        command = [self.binary, "find", clips, *rest, "--json", "--index", self.folder / "index"]
        return [
            json.loads(line)["matches"] for line in subprocess.check_output(command).splitlines()
        ]

    def excerpt(self, record: Path, seconds: float) -> tuple[np.ndarray, int, float]:
        audio, rate = sf.read(record, dtype="float32", always_2d=True)
        start = int(self.rng.integers(len(audio) - seconds * rate))
        return audio[start:][: int(seconds * rate)].mean(axis=1), rate, start / rate

    def recordings(self) -> None:
        """5 s under white or pink noise 10 dB down, as MP3 at 64 kbit/s."""
        (clips := self.folder / "damaged").mkdir()
        truth = []
        for index, record in enumerate(2 * self.records):
            clip, rate, start_s = self.excerpt(record, 5)
            spectrum = np.fft.rfft(self.rng.normal(size=len(clip)))
            tilt = np.maximum(np.arange(len(spectrum)), 100) ** (
                -0.5 * (index >= len(self.records))
            )
            noise = np.fft.irfft(spectrum * tilt, len(clip))
            sf.write(
                self.folder / "clip.wav",
                0.5 * (clip + noise * clip.std() / noise.std() / 10**0.5),
                rate,
            )
            ffmpeg("-i", self.folder / "clip.wav", "-b:a", "64k", clips / f"{index:03}.mp3")
            truth.append((str(record), start_s))
        found = self.find(clips, *self.records)
        right = [
            bool(m) and m[0]["file"] == name and abs(m[0]["start"] - start_s) <= 0.1
            for m, (name, start_s) in zip(found, truth, strict=True)
        ]
        # A clip is from outside the library for every record but its own.
        wrong = sum(
            any(one["file"] != name for one in m) for m, (name, _) in zip(found, truth, strict=True)
        )
        print(
            f"recordings: {sum(right)} of {len(right)} found to 0.1 s; {wrong} match another record"
        )

    def medleys(self) -> None:
        """Six records for 5 to 20 s each, with noise 15 dB down that goes on between them."""
        (clips := self.folder / "medleys").mkdir()
        truth = []
        for index in range(len(self.records) // 6):
            parts, pieces = list[np.ndarray](), {}
            for record in self.records[index :: len(self.records) // 6]:
                seconds = int(self.rng.integers(5, 21))
                clip, rate, start_s = self.excerpt(record, seconds)
                clip = signal.resample_poly(clip / clip.std(), 16_000, rate)
                parts += [np.zeros(self.rng.choice([0, 48_000])), clip]
                pieces[str(record)] = start_s, start_s + seconds
            medley = np.concatenate(parts)
            medley += self.rng.normal(0, 10 ** (-15 / 20), len(medley))
            sf.write(clips / f"{index:03}.wav", 0.1 * medley, 16_000, "FLOAT")
            truth.append(pieces)
        right = wrong = 0
        for found, pieces in zip(self.find(clips, *self.records), truth, strict=True):
            spans = [(m["file"], np.array([m["start"], m["end"]])) for m in found]
            right += sum(
                any(name == own and max(abs(span - true)) < 1 for own, span in spans)
                for name, true in pieces.items()
            )
            wrong += sum(own not in pieces for own, _ in spans)
        print(
            f"medleys: {right} of {6 * len(truth)} pieces have both ends to 1 s; {wrong} are false"
        )

    def versions(self) -> None:
        """15 s moved by up to 3 semitones and 15 % in tempo, by Rubber Band."""
        (clips := self.folder / "moved").mkdir()
        for index, record in enumerate(self.records):
            clip, rate, _ = self.excerpt(record, 15)
            pace, semitones = self.rng.uniform(0.85, 1.15), self.rng.uniform(-3, 3)
            moved = pedalboard.time_stretch(
                clip, rate, pace, semitones, high_quality=False, preserve_formants=False
            )
            sf.write(clips / f"{index:03}.wav", moved.T, rate, "FLOAT")
        found = self.find(clips, *self.records, "--versions")
        first = sum(
            bool(m) and m[0]["file"] == str(own) for m, own in zip(found, self.records, strict=True)
        )
        print(f"versions: {first} of {len(found)} rank first")

    def indexing(self) -> None:
        seconds, start = sum(sf.info(record).duration for record in self.records), time.monotonic()
        self.find(self.records[0], *self.records)
        print(f"indexing: {seconds / (time.monotonic() - start):.0f} times real time")

    def size(self, hours: list[int]) -> None:
        """The records at twenty speeds are ten hours, and any more are links to those."""
        (library := self.folder / "library").mkdir()
        songs = [
            np.concatenate(
                [
                    sf.read(r, dtype="int16", always_2d=True)[0][::4, 0]
                    for r in self.records[i : i + 10]
                ]
            )
            for i in range(0, 60, 10)
        ]
        sf.write(self.folder / "clip.wav", songs[2][500_000:555_125], 11_025)
        for hour in hours:
            for index in range(len(list(library.iterdir())), 12 * hour):
                path, first = library / f"{index:04}.wav", library / f"{index % 120:04}.wav"
                if index < 120:
                    sf.write(path, songs[index % 6], 11_025 + 57 * ((index // 6 + 10) % 20 - 10))
                else:
                    path.hardlink_to(first)
            self.find(self.folder / "clip.wav", library)
            start = time.monotonic()
            count = len(self.find(self.folder / "clip.wav", library)[0])
            seconds, size = time.monotonic() - start, (self.folder / "index").stat().st_size
            print(f"{hour} hours: {seconds:.2f} s, {count} matches, index {size / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument(
        "--hours", type=int, nargs="+", help="time a query in libraries this large instead"
    )
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(
            args.binary, sorted(args.data.glob("records/*/audio.*")), Path(folder), args.seed
        )
        if args.hours:
            trial.size(args.hours)
        else:
            trial.indexing()
            trial.recordings()
            trial.versions()
            trial.medleys()


if __name__ == "__main__":
    main()
