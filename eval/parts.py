"""Measures whether real notes, drums and noises land in their own parts, and what each fader does.

usage: parts.py BUNDLE --data DIR [--refine PERCENT]
BUNDLE is the path of Trisect.vst3. Every figure is in dB, and README.md says what each is.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf
from held_notes import RATE, Splitter, plugin, ratio_db, span
from scipy import ndimage, signal

PARTS = "harmonic", "percussive", "residual"
SECONDS = 6
# Both modes have settled by then.
SCORED = span(0.5, SECONDS)
# The modes are compared on the parts that come this near to the input's level.
AUDIBLE_DB = -12

Figures = Iterator[tuple[str, float]]


def excerpt(path: Path, level_db: float) -> np.ndarray:
    """The stretch with the fewest rests, in mono."""
    channels, rate = sf.read(path, always_2d=True)
    sound = signal.resample_poly(channels[: 30 * rate].mean(axis=1), RATE, rate)
    levels = sound[: len(sound) // RATE * RATE].reshape(-1, RATE).std(axis=1)
    busy = np.convolve(np.minimum(levels / levels.max(), 0.5), np.ones(SECONDS), "valid")
    sound = sound[int(np.argmax(busy.round(4))) * RATE :][: SECONDS * RATE]
    return np.asarray(sound * 10 ** (level_db / 20) / np.sqrt(np.mean(sound**2)))


@dataclass
class Sources:
    voices: list[np.ndarray]
    instruments: list[np.ndarray]
    guitars: list[np.ndarray]
    drums: list[np.ndarray]
    noises: list[np.ndarray]

    @staticmethod
    def within(data: Path) -> "Sources":
        def each(pattern: str, level_db: float) -> list[np.ndarray]:
            if not (paths := sorted(data.glob(pattern))):
                raise FileNotFoundError(f"{data} has no {pattern}")
            return [excerpt(path, level_db) for path in paths]

        return Sources(
            each("pitch/solo_mdb_*/audio.flac", -23),
            # The first is a hum, which is no note.
            each("threeway/*/harmonic.flac", -23)[1:],
            each("*/*guitarset*/audio.flac", -23),
            each("songs/*/drums.ogg", -25),
            each("threeway/*/residual.flac", -31),
        )

    def trios(self) -> Iterator[np.ndarray]:
        for n, notes in enumerate(self.voices + self.instruments):
            yield np.array(
                [notes, self.drums[n % len(self.drums)], self.noises[n % len(self.noises)]]
            )


def onsets(sound: np.ndarray) -> np.ndarray:
    """Loud attacks, 9 dB or more over what came just before, with nothing louder for 150 ms."""
    found: list[int] = []
    sizes, step = np.abs(sound), RATE // 100
    peaks = ndimage.maximum_filter1d(sizes, 3 * step, origin=(3 * step - 1) // 2)
    leaps = (sizes[step:] > 2.8 * peaks[:-step]) & (sizes[step:] > 0.1 * sizes.max())
    for at in np.flatnonzero(leaps) + step:
        is_clear = SCORED.start < at < len(sound) - 20 * step
        if is_clear and (not found or at > found[-1] + 15 * step):
            if peaks[at + 3 * step] >= peaks[at + 6 * step : at + 15 * step].max():
                found.append(int(at) - 20)
    return np.array(found, dtype=int)


def changes_db(
    output: np.ndarray, sound: np.ndarray, starts: np.ndarray, after: slice
) -> np.ndarray:
    return np.array([ratio_db(output[at:][after], sound[at:][after]) for at in starts])


def separation(split: Splitter, sources: Sources) -> Figures:
    for trio in sources.trios():
        mixed = split(trio.sum(axis=0))
        for part, (name, true) in enumerate(zip(PARTS, trio, strict=True)):
            yield f"{name}_sdr", -ratio_db((mixed[part] - true)[SCORED], true[SCORED])
            stray = true - split(true)[part]
            yield f"{name}_stray", max(-30, ratio_db(stray[SCORED], true[SCORED]))


def attacks(split: Splitter, short: Splitter, sources: Sources) -> Figures:
    """`short` has a Time Filter of 0.05 s."""
    attack, sustain = span(0, 0.015), span(0.08, 0.14)
    for drums in sources.drums:
        if len(starts := onsets(drums)):
            softened, hits = drums - 0.75 * split(drums)[1], short(drums)[1]
            yield "soften", float(np.median(changes_db(softened, drums, starts, attack)))
            for name, raised, sign in ("bite", hits, 1), ("sustain", drums - hits, -1):
                early, late = (
                    changes_db(drums + 3 * raised, drums, starts, s) for s in (attack, sustain)
                )
                yield name, sign * float(np.median(early - late))
    for guitar in sources.guitars:
        if len(starts := onsets(guitar)):
            softened = guitar - 0.75 * split(guitar)[1]
            yield "pick", float(np.median(changes_db(softened, guitar, starts, span(0, 0.01))))


def noises(split: Splitter, sources: Sources) -> Figures:
    for noise in sources.noises:
        yield "hiss", max(-30, ratio_db((noise - split(noise)[2])[SCORED], noise[SCORED]))
    room = np.random.default_rng(0).standard_normal(RATE) * 1e-3 ** (np.arange(RATE) / RATE)
    for voice in sources.voices:
        yield "voice", max(-30, ratio_db(split(voice)[2], voice))
        dry = voice * np.clip(200 * np.sin(np.pi * np.arange(len(voice)) / RATE), 0, 1) ** 0.5
        wet = dry + 0.3 * signal.fftconvolve(dry, room / np.linalg.norm(room))[: len(dry)]
        tails = changes_db(wet - split(wet)[2], wet, RATE * np.array([1, 3, 5]), span(0.1, 0.4))
        yield "room", float(tails.clip(-30).mean())


def disagreements(modes: list[Splitter], sources: Sources) -> list[float]:
    """For each source alone, the most that an audible part's level differs between the modes."""
    found = []
    for sound in (one for kind in vars(sources).values() for one in kind):
        levels = np.array([[ratio_db(p[SCORED], sound[SCORED]) for p in s(sound)] for s in modes])
        found.append(float(np.ptp(levels, axis=0)[levels.max(axis=0) > AUDIBLE_DB].max()))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--refine", type=float, default=100)
    args = parser.parse_args()
    sources, modes = Sources.within(args.data), []
    for mode in "Live", "Studio":
        modes.append(split := plugin(args.bundle, mode, refine=args.refine))
        short = plugin(args.bundle, mode, refine=args.refine, time_filter_s=0.05)
        rows: dict[str, list[float]] = {}
        for name, value in (
            *separation(split, sources),
            *attacks(split, short, sources),
            *noises(split, sources),
        ):
            rows.setdefault(name, []).append(value)
        means = {name: round(float(np.mean(values)), 2) for name, values in rows.items()}
        print(json.dumps({"mode": mode, **means}), flush=True)
    gaps = np.array(disagreements(modes, sources))
    print(
        json.dumps(
            {
                "sources": len(gaps),
                "over_2_db": int(np.sum(gaps > 2)),
                "worst": round(gaps.max(), 2),
            }
        )
    )


if __name__ == "__main__":
    main()
