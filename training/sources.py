"""Where Debian keeps the sounds that training uses. README.md gives their licences."""

import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
from effects import RATE, Audio, fit, load

SOUNDFONTS = [
    Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    Path("/usr/share/sounds/sf2/MuseScore_General_Full.sf2"),
]
SONIC_PI = Path("/usr/share/sonic-pi/samples")
HYDROGEN = Path("/usr/share/hydrogen/data/drumkits")
DRUM_CHANNEL = 9


@dataclass
class Note:
    start_s: float
    length_s: float
    pitch: int
    velocity: int


@dataclass
class Phrase:
    """Notes for one General MIDI program."""

    program: int
    notes: list[Note]


def recordings(folder: Path, *patterns: str) -> list[Audio]:
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    if not paths:
        raise FileNotFoundError(f"no {patterns} in {folder}; see training/README.md")
    return [load(path) for path in paths]


def render(
    soundfont: Path, phrases: list[Phrase], length: int, channel: int = 0, rate: int = RATE
) -> Audio:
    """Plays the phrases one after another in FluidSynth. Returns a row of `length` for each."""
    slot_s = length // rate + 1
    events = [
        (index * slot_s + time, message.copy(channel=channel))
        for index, phrase in enumerate(phrases)
        for time, message in _messages(phrase, slot_s - 0.05)
    ]
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        tick = round(time * 2000)
        track.append(message.copy(time=tick - now))
        now = tick
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "score.mid"), Path(folder, "sound.raw")
        mido.MidiFile(tracks=[track], ticks_per_beat=1000).save(score)
        options = ["-niq", "-R0", "-C0", f"-r{rate}", "-Traw", "-Ofloat", f"-F{sound}"]
        subprocess.run(["fluidsynth", *options, soundfont, score], check=True, capture_output=True)
        mono = np.fromfile(sound, dtype=np.float32).reshape(-1, 2).sum(axis=1)
    return fit(mono, len(phrases) * slot_s * rate).reshape(len(phrases), -1)[:, :length]


def _messages(phrase: Phrase, end_s: float) -> Iterable[tuple[float, mido.Message]]:
    yield 0.0, mido.Message("program_change", program=phrase.program)
    for note in phrase.notes:
        if note.start_s < end_s:
            start = max(note.start_s, 0.0)
            yield start, mido.Message("note_on", note=note.pitch, velocity=note.velocity)
            yield min(start + note.length_s, end_s), mido.Message("note_off", note=note.pitch)
    yield end_s, mido.Message("control_change", control=120)  # all sound off
