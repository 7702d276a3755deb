"""Makes items for `notes` and `polyphony` on bowed, blown, sung and plucked sounds.

usage: solo_set.py DIR. It writes DIR/notes/* and DIR/polyphony/*, and needs Debian's fluidsynth,
timgm6mb-soundfont and musescore-general-soundfont-small.

The lines are legato, with vibrato, swells and repeated notes. A soft note is not heard when its key
goes down, so its onset is taken where a lone one reaches a third of its level.
"""

import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile as sf
from scipy import ndimage

RATE, SECONDS = 44_100, 20
FONTS = {
    "tim": "/usr/share/sounds/sf2/TimGM6mb.sf2",
    "muse": "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3",
}
# Each player's General MIDI program, middle pitch, and depth of vibrato in semitones.
PLAYERS = {
    "violin": (40, 72, 0.25),
    "viola": (41, 62, 0.25),
    "cello": (42, 50, 0.2),
    "flute": (73, 77, 0.1),
    "clarinet": (71, 62, 0),
    "saxophone": (65, 64, 0.15),
    "trumpet": (56, 67, 0.05),
    "bassoon": (70, 48, 0.05),
    "soprano": (53, 70, 0.4),
    "tenor": (52, 58, 0.3),
    "bass": (52, 48, 0.2),
    "guitar": (24, 60, 0),
}
SOLOS = "violin", "viola", "cello", "flute", "clarinet", "saxophone", "trumpet", "soprano", "guitar"
ENSEMBLES = {
    "strings": ("violin", "viola", "cello"),
    "winds": ("flute", "clarinet", "bassoon"),
    "choir": ("soprano", "tenor", "bass"),
}
SCALE = [key for key in range(128) if key % 12 in (0, 2, 4, 5, 7, 9, 11)]


def line(rng: np.random.Generator, middle: int) -> np.ndarray:
    """Rows of start, end and pitch."""
    rows: list[list[float]] = []
    start, home = 0.5, int(np.searchsorted(SCALE, middle))
    degree, pitch = home, 0
    while start < SECONDS - 2:
        length = rng.choice([0.17, 0.3, 0.3, 0.6, 0.6, 1.2, 2])
        degree = int(np.clip(degree + rng.choice([-2, -1, -1, 0, 1, 1, 2]), home - 4, home + 4))
        if SCALE[degree] == pitch:
            # A player parts two notes of one pitch.
            rows[-1][1] = min(rows[-1][1], start - 0.06)
        pitch = SCALE[degree]
        rows.append([start, start + length, pitch])
        start += length + 0.5 * (rng.random() < 0.1)
    return np.array(rows)


def played(font: str, program: int, notes: np.ndarray, wavers: np.ndarray) -> np.ndarray:
    """`wavers` has rows of time, bend in semitones and expression from 0 to 1."""
    score, part = pretty_midi.PrettyMIDI(resolution=960), pretty_midi.Instrument(program)
    part.notes = [pretty_midi.Note(85, int(key), start, end) for start, end, key in notes]
    for time, bend, level in wavers:
        part.pitch_bends.append(pretty_midi.PitchBend(round(4096 * bend), time))
        part.control_changes.append(pretty_midi.ControlChange(11, round(127 * level), time))
    score.instruments.append(part)
    with tempfile.TemporaryDirectory() as folder:
        score.write(f"{folder}/in.mid")
        command = ["fluidsynth", "-niq", "-o", "synth.dynamic-sample-loading=1", "-O", "float"]
        subprocess.run(
            [*command, "-r", str(RATE), "-F", "out.wav", font, "in.mid"], cwd=folder, check=True
        )
        sound = sf.read(f"{folder}/out.wav")[0].mean(axis=1)[: SECONDS * RATE]
    return np.pad(sound, (0, SECONDS * RATE - len(sound)))


def part(rng: np.random.Generator, font: str, player: str) -> tuple[np.ndarray, np.ndarray]:
    """A player's sound and notes."""
    program, middle, depth = PLAYERS[player]
    notes, times = line(rng, middle), np.arange(0, SECONDS, 0.01)
    swell = ndimage.gaussian_filter1d(rng.normal(size=len(times)), 12)
    levels = np.clip(0.8 + 0.09 * swell / swell.std() * (player != "guitar"), 0.4, 1)
    wavers = np.c_[times, depth * np.sin(2 * np.pi * rng.uniform(5, 6.5) * times), levels]
    lone = played(font, program, np.array([[0, 0.4, middle]]), wavers[:0])
    envelope = ndimage.maximum_filter1d(np.abs(lone[: RATE // 3]), RATE // 200)
    late_s = np.argmax(envelope > envelope.max() / 3) / RATE
    sound = played(font, program, notes, wavers)
    return sound / sound.std(), notes + [late_s, late_s, 0]


def main() -> None:
    rng = np.random.default_rng(0)
    for task, groups in ("notes", {one: (one,) for one in SOLOS}), ("polyphony", ENSEMBLES):
        for (name, players), (short, font) in product(groups.items(), FONTS.items()):
            sounds, notes = zip(*(part(rng, font, player) for player in players), strict=True)
            (folder := Path(sys.argv[1], task, f"{name}_{short}")).mkdir(
                parents=True, exist_ok=True
            )
            mix = np.sum(sounds, axis=0)
            sf.write(folder / "audio.flac", 0.7 * mix / np.abs(mix).max(), RATE)
            rows = np.vstack(notes)
            np.savetxt(folder / "notes.csv", rows, "%.3f", ",", header="start,end,midi")


if __name__ == "__main__":
    main()
