"""Makes the data and the weights of each network. `cargo xtask train` runs this.

A run that was stopped goes on from what it finds in the work folder. Empty that to start afresh.
"""

import argparse
import os
from pathlib import Path

import weight_file
from drum_focus import course as drum_focus
from drum_focus import dataset
from drum_focus.model import PANELS
from drum_focus.modes import LIVE, STUDIO
from harmony import course as harmony
from melody import course as melody
from rhythm import course as rhythm
from songs import corpus, heard
from trainer import fit

DRUM_FOCUS = {"live": LIVE, "studio": STUDIO}
ANALYSIS = {"harmony": harmony, "melody": melody, "rhythm": rhythm}
NETWORKS = [*ANALYSIS, *DRUM_FOCUS]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", choices=NETWORKS)
    parser.add_argument("--tools", type=Path, required=True, help="the folder of the Rust programs")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the data")
    parser.add_argument("--crates", type=Path, required=True, help="the weights go under this")
    parser.add_argument("--material", type=Path, help="the recordings and scores; see README.md")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bands", type=int, default=160, help="2 minutes each, for Drum Focus")
    parser.add_argument("--songs", type=int, default=5000, help="20 s each, for the others")
    parser.add_argument("--steps", type=int, help="updates in each course")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes making data")
    args = parser.parse_args()
    if set(args.networks) & set(ANALYSIS) and not (args.material and args.material.is_dir()):
        parser.error(
            "harmony, melody and rhythm need --material, a folder that README.md describes"
        )
    return args


def main() -> None:
    args = _arguments()
    for name in args.networks:
        if mode := DRUM_FOCUS.get(name):
            work, crate, panels = args.work / "mixes", "separation", PANELS
            dataset.write(args.tools / "training-rows", work, args.seed, args.bands, args.jobs)
            course, steps = drum_focus.course(work, mode, args.seed), drum_focus.STEPS[mode]
        else:
            work, crate, panels = args.work / "songs", "analysis", []
            corpus.write(args.material, work, args.seed, args.songs, args.jobs)
            heard.write(args.tools / "analysis-rows", work, name, args.jobs)
            course, steps = ANALYSIS[name].course(work, args.seed), ANALYSIS[name].STEPS
        weights = fit(course, args.steps or steps, work / f"{name}.checkpoint")
        (args.crates / crate / "weights").mkdir(parents=True, exist_ok=True)
        weight_file.save(weights, args.crates / crate / f"weights/{name}.bf16", panels)


if __name__ == "__main__":
    main()
