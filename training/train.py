"""Makes the data and the Drum Focus weights. `cargo xtask train` runs this."""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import dataset
import weight_file
from fit import Course, fit
from modes import LIVE, STUDIO

COURSES = {"live": Course(LIVE, 6000, frames=128), "studio": Course(STUDIO, 8000, frames=62)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tool", type=Path, required=True, help="the training-rows program")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the data")
    parser.add_argument("--out", type=Path, required=True, help="a folder for the weights")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--bands", type=int, default=160, help="each gives 2 minutes of mixes")
    parser.add_argument("--steps", type=int, help="updates in each course")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes making data")
    stages = ["data", *COURSES]
    parser.add_argument("--only", nargs="+", choices=stages, default=stages)
    args = parser.parse_args()

    if "data" in args.only:
        dataset.write(args.tool, args.work, args.seed, args.bands, args.jobs)
    args.out.mkdir(parents=True, exist_ok=True)
    for course in (course for name, course in COURSES.items() if name in args.only):
        clips, places = dataset.read(args.work, course.mode)
        weights = fit(replace(course, steps=args.steps or course.steps), clips, places, args.seed)
        weight_file.save(weights, args.out / f"{course.mode.name}.bf16")


if __name__ == "__main__":
    main()
