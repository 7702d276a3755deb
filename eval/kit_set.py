"""Makes items for the `kit` task from Hydrogen's drum kits, none of which were trained on.

usage: kit_set.py DIR. It writes DIR/kit/*, and needs Debian's hydrogen-drumkits.
"""

import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import librosa
import numpy as np
import soundfile as sf

HYDROGEN = Path("/usr/share/hydrogen/data/drumkits")
KITS = ["Audiophob", "BJA_Pacific", "ElectricEmpireKit", "ForzeeStereo", "HardElectro1"]
KITS += ["Millo-Drums_v.1", "Millo_MultiLayered2", "The Black Pearl 1.0", "VariBreaks"]
RATE = 44_100
# For each piece its stem, the names that it goes by, and the level of a stroke in dB.
PIECES = [
    ("kick", r"kick|bass ?drum|\bbd|bass", 0),
    ("snare", r"snare|\bsd", -2),
    ("cymbals", r"clos|hat|\bhh", -14),
    ("cymbals", r"open", -10),
]
# A tempo, and for each piece a bar of sixteenths, in which o is a soft stroke.
GROOVES = {
    "rock": (112, ["x.....x.x.......", "....x.......x..o", "x.x.x.x.x.x.x...", "..............x."]),
    "funk": (96, ["x.x....x..x.....", "....x..o.o..x...", "xoxoxo.oxoxoxoxo", "......x........."]),
    "house": (
        126,
        ["x...x...x...x...", "....x.......x...", "o..oo..oo..oo..o", "..x...x...x...x."],
    ),
}


def stroke(kit: Path, pattern: str) -> np.ndarray:
    """The loudest layer of the first instrument with such a name, at unit energy."""
    for instrument in ElementTree.parse(kit / "drumkit.xml").iterfind(".//{*}instrument"):
        files = instrument.findall(".//{*}filename")
        if files and re.search(pattern, instrument.findtext("{*}name", ""), re.IGNORECASE):
            sound = librosa.load(kit / str(files[-1].text), sr=RATE, duration=1.5)[0]
            return np.asarray(sound / np.linalg.norm(sound))
    return np.zeros(1)


def main() -> None:
    rng = np.random.default_rng(0)
    for kit in KITS:
        for name, (bpm, bars) in GROOVES.items():
            stems = {stem: np.zeros(10 * RATE) for stem, _, _ in PIECES}
            for (stem, pattern, decibels), bar in zip(PIECES, bars, strict=True):
                sound = (
                    8 * stroke(HYDROGEN / kit, pattern) * 10 ** ((decibels + rng.normal(0, 2)) / 20)
                )
                for step, mark in enumerate(4 * bar):
                    room = stems[stem][int(step * 15 / bpm * RATE) :][: len(sound)]
                    room += (
                        sound[: len(room)] * {"x": 1, "o": 0.4, ".": 0}[mark] * rng.uniform(0.8, 1)
                    )
            (folder := Path(sys.argv[1], "kit", f"{kit}_{name}")).mkdir(parents=True, exist_ok=True)
            peak = max(np.abs(sound).max() for sound in stems.values())
            for stem, sound in stems.items():
                sf.write(folder / f"{stem}.flac", 0.5 * sound / peak, RATE, "PCM_24")


if __name__ == "__main__":
    main()
