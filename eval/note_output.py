"""Plays a file through the built CLAP, and lays its notes out as `analyze --json` does."""

import json
import subprocess
import tempfile
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile as sf

ROLES = {"notes": "Melody", "chords": "Chords", "hits": "Drums"}
DRUMS = {36: "kick", 38: "snare", 42: "cymbals"}
ROOTS = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"]

Note = dict[str, float]


def sent(bundle: Path, settings: list[str], audio: Path) -> list[Note]:
    """Their times have the latency taken off, as a DAW would do."""
    samples, rate = sf.read(audio, always_2d=True)
    with tempfile.NamedTemporaryFile(suffix=".wav") as stereo:
        sf.write(stereo.name, np.pad(samples[:, [0, -1]], [(0, 2 * rate), (0, 0)]), rate, "FLOAT")
        command = [str(bundle.parent / "../release/load"), "--class=trisect.midi", "--instances=1"]
        found = json.loads(subprocess.check_output([*command, bundle, stereo.name, *settings]))
    notes: list[Note] = []
    sounding: dict[int, Note] = {}
    for sample, key, is_struck in found["notes"]:
        time_s = max(0, sample - found["latency"]) / rate
        if is_struck:
            sounding[key] = {"start": time_s, "end": time_s + 1e-3, "midi": key}
            notes.append(sounding[key])
        else:
            sounding[key]["end"] = max(time_s, sounding[key]["end"])
    return notes


def chord(notes: list[Note]) -> dict[str, Any]:
    """Its lowest key is its root, and only its third gives its quality."""
    root = int(min(note["midi"] for note in notes))
    intervals = {(note["midi"] - root) % 12 for note in notes}
    quality = "min" if 3 in intervals else "maj" if 4 in intervals else "5"
    return {**notes[0], "label": f"{ROOTS[root % 12]}:{quality}"}


def report(bundle: Path, settings: list[str], audio: Path, wanted: str) -> dict[str, Any]:
    notes = sent(bundle, [f"MIDI Out={ROLES[wanted]}", *settings], audio)
    if wanted == "hits":
        return {"hits": [{"time": one["start"], "drum": DRUMS[int(one["midi"])]} for one in notes]}
    if wanted == "chords":
        return {"chords": [chord(list(own)) for _, own in groupby(notes, lambda one: one["start"])]}
    return {"notes": notes}
