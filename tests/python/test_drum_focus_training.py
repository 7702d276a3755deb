"""Drum Focus's training runs, and the Rust networks compute what JAX does."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import sources
import weight_file
from conftest import ROOT, TARGET, music, peak_db, require, stems, write
from drum_focus import dataset, model
from drum_focus.modes import LIVE, MODES

ROWS = TARGET / "release/training-rows"
WEIGHTS = ROOT / "crates/separation/weights"


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: mode.name)
def test_the_tool_plays_the_drums_that_jax_computes(tmp_path, mode):
    audio, every_bin = music(channels=1)[0, : 1024 * 80], np.arange(mode.window // 2 + 1)
    inputs, level, per_bin = dataset.rows(ROWS, mode, (0.3, 350), every_bin, audio, audio)
    places, u, v, real, imaginary, _, _ = per_bin
    spectra = real + 1j * imaginary
    around = np.pad(spectra[:, : mode.low], [(mode.past, mode.lookahead), (0, 0)])
    heard = model.Heard(*(jnp.array(rows[:, None]) for rows in (inputs, level**0.5, u, v, around)))
    weights = weight_file.load(WEIGHTS / f"{mode.name}.bf16", model.shapes(mode), model.PANELS)
    run = jax.jit(lambda: model.run(mode, weights, model.at_rest(mode, 1), heard, places[0]))
    _, mask, low = run()
    drums = np.hstack([low[:, 0], (mask[:, 0] * spectra)[:, mode.low :]])[mode.lookahead :]

    _, synthesis = mode.windows
    expected = np.zeros(len(audio) + len(synthesis))
    for index, frame in enumerate(np.fft.irfft(drums)):
        expected[index * mode.hop :][: len(synthesis)] += frame[-len(synthesis) :] * synthesis
    expected = expected[len(synthesis) - mode.hop :][:60_000]

    flags = ["--mode", mode.name, "--beta", "1", "--drum-focus", "100", "--original-sound"]
    found = stems(write(tmp_path / "in.wav", audio), *flags)[1][0, :60_000]
    assert peak_db(expected) > -20 and peak_db(found - expected) < -90


def test_a_tiny_training_run_makes_weights_of_the_shipped_shape(tmp_path):
    require("fluidsynth", "espeak-ng", *sources.SOUNDFONTS, sources.SONIC_PI, sources.HYDROGEN)
    options = ["--tools", ROWS.parent, "--work", tmp_path, "--crates", tmp_path, "--jobs", "1"]
    size = ["--bands", "1", "--steps", "3"]
    subprocess.run(
        [sys.executable, ROOT / "training/train.py", "live", *options, *size], check=True
    )
    path = tmp_path / "separation/weights/live.bf16"
    assert path.stat().st_size == (WEIGHTS / "live.bf16").stat().st_size
    made = weight_file.load(path, model.shapes(LIVE), model.PANELS)
    assert all(np.isfinite(weights).all() and weights.any() for _, weights in made)
