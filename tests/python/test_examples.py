"""The programs in examples/, which `cargo test` builds, print what they should."""

import re
import subprocess

from conftest import TARGET


def printed(name):
    return subprocess.check_output([TARGET / "debug/examples" / name], text=True)


def levels(name):
    return [float(level) for level in re.findall(r"(\S+) dB", printed(name))]


def test_split_finds_more_notes_and_hits_than_noise():
    harmonic, percussive, residual = levels("split")
    assert min(harmonic, percussive) > residual > -80


def test_remix_turns_the_drums_down():
    before, after = levels("remix")
    assert after - before < -6


def test_chords_names_the_progression():
    assert re.findall(r"\w:\w+", printed("chords")) == ["C:maj", "A:min", "F:maj", "G:maj"]
