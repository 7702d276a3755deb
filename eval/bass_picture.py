"""Remakes docs/bass-note.png: a recorded bass note and its three parts, from Trisect and librosa.

usage: bass_picture.py VST3 --sounds DIR
"""

import argparse
from pathlib import Path

import librosa
import numpy as np
from held_notes import BASS_NOTE, RATE, peer, plugin, recorded, span
from PIL import Image, ImageDraw, ImageFont

PICTURE = Path(__file__).parents[1] / "docs/bass-note.png"
# The window's own colours.
GROUND, PLOT, INK = (21, 24, 30), (12, 14, 18), (200, 207, 220)
COLUMNS = {
    "Input": (236, 239, 244),
    "Harmonic": (86, 180, 233),
    "Percussive": (230, 159, 0),
    "Residual": (204, 121, 167),
}
SHOWN_S, TOP_HZ, RANGE_DB, WINDOW = (0.25, 2.75), 1000, 60, 4096
WIDTH, HEIGHT, GAP, LEFT, TOP = 220, 150, 26, 62, 26


def levels_db(sound: np.ndarray) -> np.ndarray:
    """A row for each frequency, with the highest first."""
    spectrum = librosa.stft(
        sound[span(*SHOWN_S)], n_fft=4 * WINDOW, win_length=WINDOW, hop_length=256
    )
    return np.asarray(20 * np.log10(abs(spectrum[TOP_HZ * 4 * WINDOW // RATE :: -1]) + 1e-9))


def plot(levels: np.ndarray, colour: tuple[int, int, int]) -> Image.Image:
    strength = np.clip(1 + levels / RANGE_DB, 0, 1)[..., None]
    pixels = PLOT + strength * np.subtract(colour, PLOT)
    return Image.fromarray(pixels.astype(np.uint8)).resize((WIDTH, HEIGHT))


def draw(note: np.ndarray, rows: dict[str, np.ndarray]) -> Image.Image:
    size = LEFT + len(COLUMNS) * (WIDTH + 8), TOP + len(rows) * (HEIGHT + GAP)
    picture, loudest = Image.new("RGB", size, GROUND), levels_db(note).max()
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(13)
    for row, (system, parts) in enumerate(rows.items()):
        y = TOP + row * (HEIGHT + GAP)
        for column, (name, sound) in enumerate(zip(COLUMNS, [note, *parts], strict=True)):
            x, title = LEFT + column * (WIDTH + 8), f"{system}: {name}" if column else name
            picture.paste(plot(levels_db(sound) - loudest, COLUMNS[name]), (x, y))
            pen.text((x, y - 5), title, COLUMNS[name], font, "ls")
        for hz in 100, 500, 900:
            pen.text((LEFT - 6, y + HEIGHT * (1 - hz / TOP_HZ)), f"{hz} Hz", INK, font, "rm")
    for column, second in np.ndindex(len(COLUMNS), 3):
        x = LEFT + column * (WIDTH + 8) + WIDTH * (second + 0.5 - SHOWN_S[0]) / np.ptp(SHOWN_S)
        pen.text((x, size[1] - GAP + 5), f"{second} s", INK, font, "mt")
    return picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vst3", type=Path)
    parser.add_argument("--sounds", type=Path, required=True)
    args = parser.parse_args()
    note = recorded(args.sounds, [BASS_NOTE])
    splitters = {mode: plugin(args.vst3, mode) for mode in ("Live", "Studio")}
    splitters["librosa"] = peer("librosa_margin2")
    rows = {name: split(note) for name, split in splitters.items()}
    draw(note, rows).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
