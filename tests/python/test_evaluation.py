"""The scripts behind the published figures still run, on generated sound."""

import json
import subprocess
import sys

import numpy as np
from conftest import ROOT, TOOL, write


def script(name, *arguments):
    return subprocess.check_output([sys.executable, ROOT / "eval" / name, *arguments], text=True)


def test_pre_echo_finds_it_only_in_the_textbook_algorithm(tmp_path):
    decay = np.exp(-np.arange(8000) / 800)
    write(tmp_path / "hit.wav", 0.2 * np.random.default_rng(1).normal(size=8000) * decay)
    assert script("pre_echo.py", TOOL, tmp_path).count("worst -120.0 dB") == 2
    textbook = "--window 2048 --hop 512".split()
    assert "-120.0" not in script("pre_echo.py", TOOL, tmp_path, "--", *textbook)


def test_score_rates_the_split_of_a_tone_and_clicks(tmp_path):
    (item := tmp_path / "separation/a").mkdir(parents=True)
    samples = np.arange(88_200)
    write(item / "harmonic.flac", 0.3 * np.sin(samples / 20), subtype="PCM_24")
    write(item / "percussive.flac", 0.6 * (samples % 20_000 == 15_000), subtype="PCM_24")
    scores = json.loads(script("score.py", TOOL, "separation", "--data", tmp_path))
    assert scores["items"] == 1 and scores["harmonic_db"] > 15
