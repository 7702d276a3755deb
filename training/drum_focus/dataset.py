"""Turns random mixes into the network's inputs and targets, through the Rust feature code."""

import subprocess
from functools import partial
from itertools import accumulate
from pathlib import Path

import effects as fx
import numpy as np
from effects import Audio, Rng
from shards import in_parallel, save

from drum_focus import band, drums, mixes
from drum_focus.modes import MODES, Mode

CLIPS_PER_BAND = 20
BANDS_PER_SHARD = 10
PER_BIN = 7  # place among the bands, u, v, and the complex values of the mix and the drums


def rows(
    tool: Path, mode: Mode, lengths: tuple[float, float], bins: np.ndarray, mix: Audio, kit: Audio
) -> tuple[Audio, Audio, Audio]:
    """Returns the inputs as (frame, input), the level, and the rest as (PER_BIN, frame, bin)."""
    command = [str(word) for word in (tool, mode.name, *lengths, *bins)]
    output = subprocess.check_output(command, input=mix.tobytes() + kit.tobytes())
    table = np.frombuffer(output, dtype=np.float32).reshape(len(mix) // mode.hop, -1)
    per_bin = table[:, mode.inputs + 1 :].reshape(len(table), -1, PER_BIN)
    return table[:, : mode.inputs], table[:, mode.inputs, None], per_bin.transpose(2, 0, 1)


def _table(mode: Mode, inputs: Audio, level: Audio, per_bin: Audio) -> np.ndarray:
    """One row a frame, at a level that suits 16-bit floats."""
    _, u, v, *spectra = per_bin
    power = spectra[0] ** 2 + spectra[1] ** 2
    target = (spectra[0] * spectra[2] + spectra[1] * spectra[3]) / (power + 1e-30)
    unit = np.sqrt(np.mean(power) + 1e-30)
    low = [part[:, : mode.low] / unit for part in spectra]
    high = [np.sqrt(power[:, mode.low :]) / unit, target[:, mode.low :].clip(-0.5, 1.5)]
    return np.hstack([inputs, np.sqrt(level) / unit, u, v, *low, *high]).astype(np.float16)


def columns(mode: Mode) -> list[int]:
    """Where to split a clip into the arrays that `_table` stacked."""
    bins = len(mode.bins)
    return list(accumulate([mode.inputs, 1, bins, bins, *4 * [mode.low], bins - mode.low]))


def _filter_lengths(rng: Rng) -> tuple[float, float]:
    """Mostly near the defaults, and sometimes anywhere in the controls' ranges."""
    if rng.random() < 0.7:
        return fx.log_uniform(rng, 0.2, 0.4), fx.log_uniform(rng, 280, 560)
    return fx.log_uniform(rng, 0.02, 2), fx.log_uniform(rng, 20, 4000)


def _path(folder: Path, mode: Mode, shard: int) -> Path:
    return folder / f"{mode.name}.shard{shard:03}.npy"


def _write_shard(
    tool: Path, folder: Path, hits: drums.Hits, bands: int, seed: int, shard: int
) -> None:
    rng, loops = np.random.default_rng((seed, shard)), drums.loops()
    clips: dict[Mode, list[np.ndarray]] = {mode: [] for mode in MODES}
    for players in band.rehearse(rng, bands) * CLIPS_PER_BAND:
        mix, kit = mixes.mix(rng, players, hits, loops)
        for mode in MODES:
            inputs, level, per_bin = rows(tool, mode, _filter_lengths(rng), mode.bins, mix, kit)
            clips[mode].append(_table(mode, inputs, level, per_bin))
            np.save(folder / f"{mode.name}.places.npy", per_bin[0, 0])
    for mode, tables in clips.items():
        save(_path(folder, mode, shard), np.stack(tables))


def write(tool: Path, folder: Path, seed: int, bands: int, jobs: int) -> None:
    """Writes about `bands` × 2 minutes of mixes. The result does not depend on `jobs`."""
    folder.mkdir(parents=True, exist_ok=True)
    shards = range(max(1, bands // BANDS_PER_SHARD))
    if missing := [shard for shard in shards if not _path(folder, MODES[-1], shard).exists()]:
        hits, size = drums.sampled_hits(drums.KITS[:bands]), min(bands, BANDS_PER_SHARD)
        in_parallel(partial(_write_shard, tool, folder, hits, size, seed), missing, jobs)


def read(folder: Path, mode: Mode) -> tuple[list[np.ndarray], np.ndarray]:
    """Returns the clips, mapped from disk, and each bin's place among the bands."""
    shards = [np.load(path, mmap_mode="r") for path in sorted(folder.glob(f"{mode.name}.shard*"))]
    return [clip for shard in shards for clip in shard], np.load(folder / f"{mode.name}.places.npy")
