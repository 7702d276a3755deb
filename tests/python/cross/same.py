"""Holds another system's build of the tool to this machine's."""

import json

import numpy as np
from conftest import PARTS, music, peak_db, read, stems, trisect, write

FLAGS = [("--mode", "live"), ("--mode", "studio"), ("--drum-focus", "100", "--beta", "1.5")]


def assert_same_stems(run, folder, flags):
    path = write(folder / "in.wav", music(1.5))
    run("separate", "in.wav", "--out", "other", *flags, cwd=folder)
    for part, expected in zip(PARTS, stems(path, *flags), strict=True):
        assert peak_db(expected) > -60
        assert peak_db(read(folder / f"other/in.{part}.wav") - expected) < -90


def assert_same_analysis(run, folder):
    time = np.arange(5 * 44_100) / 44_100
    tune = 0.2 * np.sin(2 * np.pi * 523.25 * time + 2 * np.sin(2 * np.pi * 5 * time))
    path = write(folder / "in.wav", music(5) + tune)
    found = json.loads(run("analyze", "in.wav", "--json", cwd=folder).stdout)
    expected = json.loads(trisect("analyze", path, "--json").stdout)
    assert found["key"] == expected["key"] and len(expected["beats"]) > 6
    assert [c["label"] for c in found["chords"]] == [c["label"] for c in expected["chords"]]
    np.testing.assert_allclose(found["beats"], expected["beats"], atol=1e-3)
    np.testing.assert_allclose(found["pitch"]["hz"], expected["pitch"]["hz"], rtol=1e-3)
