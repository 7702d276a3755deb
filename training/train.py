"""Makes the data and the weights of each network. `cargo xtask train` runs this.

A run that was stopped goes on from what it finds in the work folder. Empty that to start afresh.
"""

import argparse
import os
from dataclasses import dataclass
from pathlib import Path

import modes
import weight_file
from drum_focus import model as drums
from drum_focus import recipe as drums_recipe
from harmony import recipe as harmony
from hits import recipe as hits
from keyboard import recipe as keyboard
from kit import recipe as kit
from layers import Weights
from lead import model as lead
from lead import recipe as lead_recipe
from melody import recipe as melody
from rhythm import recipe as rhythm
from shape import model as shape
from shape import recipe as shape_recipe
from shape import stems
from songs import corpus, takes
from songs.remix import Remixer
from trainer import TrainingRecipe, fit

# For the recipes that have several stages, how their updates are shared out.
STAGES: dict[str, list[float]] = {
    f"lead-{mode}": [stage.steps for stage in stages] for mode, stages in lead_recipe.STAGES.items()
}
STAGES["rhythm"] = [stage.steps for stage in rhythm.STAGES]
STAGES |= {f"shape-{name}": list(plan.stages) for name, plan in shape_recipe.PLANS.items()}
STAGES["hits"] = [share for share, _ in hits.STAGES]
# The updates of each recipe, in an order in which each has what it starts from.
STEPS = {"harmony": harmony.STEPS, "melody": melody.STEPS, "keyboard": 4500}
STEPS |= {"drums-live": 9000, "drums-studio": 7500}
STEPS |= {name: round(sum(STAGES[name])) for name in ("rhythm", "lead-studio", "lead-live")}
STEPS |= {"kit-live": 8000, "kit-studio": 8000, "hits": 27_000}
STEPS |= {f"shape-{name}": sum(plan.stages) for name, plan in shape_recipe.PLANS.items()}


@dataclass
class TrainingRun:
    """Where the data comes from, and where the weights go."""

    tools: Path
    work: Path
    models: Path
    material: Path
    seed: int = 1
    clips: int | None = None
    jobs: int = 1

    def file(self, name: str) -> Path:
        return self.models / f"{name}.safetensors"

    def corpus(self, brief: takes.Brief) -> Path:
        clips = self.clips or brief.clips
        return corpus.write(self.material, self.work, brief, self.seed, clips, self.jobs)

    def recipe(self, name: str, stage: int, start: Weights) -> TrainingRecipe:
        """`start` has the weights from the stage before, if there was one."""
        tools, rest, is_live = self.tools, (self.seed, self.jobs), name.endswith("live")
        if name == "harmony":
            return harmony.recipe(tools, self.corpus(takes.SCENES), *rest)
        if name == "melody":
            return melody.recipe(tools, self.corpus(takes.SONGS), *rest)
        if name == "rhythm":
            corpora = [self.corpus(brief) for brief in rhythm.STAGES[stage].corpora]
            return rhythm.recipe(tools, corpora, *rest, rhythm.STAGES[stage], start)
        if name == "keyboard":
            return keyboard.recipe(tools, self.corpus(takes.PIECES), *rest)
        if name == "hits":
            kits, *songs = map(self.corpus, (takes.KITS, takes.DENSE, takes.MIXES))
            return hits.recipe(tools, kits, songs, self.seed, stage, start)
        if name.startswith("shape"):
            folder = stems.write(self.material, self.work, self.seed, self.clips, self.jobs)
            coarse = weight_file.load(self.file("shape-coarse"))
            chosen = shape.MODELS[name.removeprefix("shape-")]
            return shape_recipe.recipe(chosen, tools, folder, self.seed, coarse, stage, start)
        if name.startswith("lead"):
            size = lead.LIVE if is_live else lead.STUDIO
            remixer = Remixer(*map(self.corpus, lead_recipe.STAGES[size.mode.name][stage].corpora))
            return lead_recipe.recipe(size, tools, remixer, self.seed, stage, start)
        if name.startswith("drums"):
            remixer = Remixer(*map(self.corpus, takes.LIVELY_PAIR))
            model = drums.LIVE if is_live else drums.STUDIO
            return drums_recipe.recipe(model, tools, remixer, self.seed)
        mode = modes.LIVE if is_live else modes.STUDIO_KIT
        return kit.recipe(mode, tools, self.corpus(takes.KITS), *rest)

    def train(self, name: str, steps: int) -> None:
        weights: Weights = []
        shares = STAGES.get(name, [1])
        for stage, share in enumerate(shares):
            recipe, checkpoint = self.recipe(name, stage, weights), f"{name}-{stage}.checkpoint"
            weights = fit(
                recipe, max(round(steps * share / sum(shares)), 2), self.work / checkpoint
            )
        weight_file.save(weights, self.file(name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="+", choices=STEPS)
    parser.add_argument("--tools", type=Path, required=True, help="the folder of the Rust programs")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the data")
    parser.add_argument("--models", type=Path, required=True, help="the folder for the weights")
    parser.add_argument("--material", type=Path, required=True, help="see README.md")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--clips", type=int, help="in each corpus, 20 s each")
    parser.add_argument("--steps", type=int, help="updates in each recipe")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes making data")
    options = vars(parser.parse_args())
    networks, steps = options.pop("networks"), options.pop("steps")
    if not options["material"].is_dir():
        parser.error("--material must be the folder of recordings and scores in README.md")
    for name in sorted(networks, key=list(STEPS).index):
        TrainingRun(**options).train(name, steps or STEPS[name])


if __name__ == "__main__":
    main()
