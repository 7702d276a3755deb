"""The training scripts run, and the Rust network computes what JAX does."""

import subprocess
import sys

import dataset
import model
import numpy as np
import pytest
import sources
from conftest import ROOT, TARGET, music, peak_db, require, stems, write

ROWS = TARGET / "release/training-rows"


class EveryBin(dataset.Mode):
    @property
    def bins(self):
        return np.arange(self.window // 2 + 1)


def hann(length):
    return np.sin(np.pi * np.arange(length) / length) ** 2


def windows(mode):
    """Analysis, synthesis, and the frames of look-ahead."""
    if mode.name == "studio":
        return hann(4096), hann(4096) / 1.5, 5
    analysis = np.sqrt(np.concatenate([hann(3584)[:1792], hann(512)[256:]]))
    return analysis, hann(512) / analysis[-512:], 0


@pytest.mark.parametrize("mode", dataset.MODES, ids=lambda mode: mode.name)
def test_the_tool_applies_the_mask_that_jax_computes(tmp_path, mode):
    audio = music(channels=1)[0, : 1024 * 80]
    every_bin = EveryBin(mode.name, mode.window, mode.hop, mode.inputs)
    inputs, (places, u, v, _, _) = dataset.rows(ROWS, every_bin, (0.3, 350), audio, audio)
    weights = model.load(ROOT / f"crates/separation/weights/{mode.name}.f32", mode.inputs)
    _, outputs = model.run(weights, np.zeros((1, model.HIDDEN), "f4"), inputs[:, None])
    analysis, synthesis, lookahead = windows(mode)
    masks = np.array(model.mask(outputs[:, 0], places[0], u, v))[lookahead:]

    padded = np.pad(audio, (mode.window - mode.hop, 0))
    expected = np.zeros(len(padded))
    for index, mask in enumerate(masks):
        end = index * mode.hop + mode.window
        frame = np.fft.irfft(np.fft.rfft(padded[end - mode.window : end] * analysis) * mask)
        expected[end - len(synthesis) : end] += frame[-len(synthesis) :] * synthesis
    expected = expected[mode.window - mode.hop :][:60_000]

    flags = ["--mode", mode.name, "--beta", "1", "--drum-focus", "100"]
    found = stems(write(tmp_path / "in.wav", audio), *flags)[1][0, :60_000]
    assert peak_db(expected) > -20 and peak_db(found - expected) < -90


def test_a_tiny_training_run_makes_weights_of_the_shipped_shape(tmp_path):
    require("fluidsynth", "espeak-ng", *sources.SOUNDFONTS, sources.SONIC_PI, sources.HYDROGEN)
    options = ["--tool", ROWS, "--work", tmp_path, "--out", tmp_path, "--jobs", "1"]
    size = ["--bands", "1", "--steps", "3", "--only", "data", "live"]
    subprocess.run([sys.executable, ROOT / "training/train.py", *options, *size], check=True)
    made = np.fromfile(tmp_path / "live.f32", "<f4")
    assert made.nbytes == (ROOT / "crates/separation/weights/live.f32").stat().st_size
    assert np.isfinite(made).all() and made.any()
