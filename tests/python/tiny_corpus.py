"""Corpora of one clip, which stand in for the generated ones."""

from dataclasses import astuple

import numpy as np
from conftest import music
from songs import FRAMES, RATE, SECONDS, takes
from songs.session import Truth


def write(work):
    """Also one record in the layout of the Billboard data."""
    ones = np.ones(FRAMES)
    known = 67 * ones, 0 * ones, ones, 0 * ones, 0 * ones, 0 * ones
    truth = Truth(*known, np.arange(FRAMES) / 50, 4 * ones)
    stems = (6000 * music(SECONDS, RATE, channels=4)).astype("i2")
    rows = {"kits": slice(3), "vocals": slice(2), "later-vocals": slice(2), "songs": 0, "pieces": 0}
    for brief in (one for one in vars(takes).values() if isinstance(one, takes.Brief)):
        folder = work / brief.name
        folder.mkdir()
        audio = stems[rows.get(brief.name, slice(4))]
        np.save(folder / "audio.000.npy", audio[None])
        np.save(folder / "truth.000.npy", np.array([astuple(truth)], dtype="f4"))
        np.save(folder / "notes.000.npy", np.array([[0, 0.1, 19, 60, 1]]))
        np.save(folder / "hits.000.npy", np.array([[0, beat / 2, 1, 1] for beat in range(39)]))
    (work / "shape").mkdir()
    for kind, track in {"notes": stems[:3], "drums": stems[1:], "noises": stems[0]}.items():
        np.save(work / f"shape/{kind}.000.npy", track[None].astype("f2"))
    np.save(work / "shape/times.000.npy", [0.3])
    (work / "library.pickle").touch()
    record = work / "scores/billboard/0001"
    record.mkdir(parents=True)
    chroma = np.random.default_rng(0).integers(12, size=(300, 24), dtype="u1")
    np.save(record / "chroma.npy", chroma)
    (record / "full.lab").write_text("0 14 C:maj\n14 28 G:7\n")
    (record / "salami_chords.txt").write_text("# tonic: C\n0\t| C:maj | G:7 |\n28\tend\n")
