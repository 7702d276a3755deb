"""The scripts behind the published figures still run, on generated sound."""

import json
import subprocess
import sys

import numpy as np
from conftest import ROOT, TOOL, VST3, require, write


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


def test_parts_finds_that_refine_sorts_notes_hits_and_noise_better(tmp_path):
    require("pedalboard")
    time, noise = np.arange(6 * 44_100) / 44_100, np.random.default_rng(1).normal(size=6 * 44_100)
    tone = 0.2 * np.sin(2 * np.pi * 330 * time)
    sounds = {
        "pitch/solo_mdb_a/audio.flac": tone,
        "pitch/solo_guitarset_a/audio.flac": tone * np.exp(-(time % 1) / 0.2),
        "threeway/a/harmonic.flac": tone,
        "threeway/a/residual.flac": 0.1 * noise,
        "songs/a/drums.ogg": 0.2 * noise * np.exp(-(time % 0.5) / 0.05),
    }
    for name, sound in sounds.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(tmp_path / name, sound, subtype=None)
    plain, refined = (
        json.loads(script("parts.py", VST3, "--data", tmp_path, "--refine", say).splitlines()[0])
        for say in ("0", "100")
    )
    assert refined["soften"] < -11 < plain["soften"] and refined["hiss"] < -15 < plain["hiss"]
