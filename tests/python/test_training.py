"""Each network's recipe runs, and a run can be stopped and resumed."""

import shutil
from dataclasses import replace
from itertools import count

import jax.numpy as jnp
import numpy as np
import pytest
import tiny_corpus
import trainer
import weight_file
from conftest import ROOT, TARGET
from train import STEPS, TrainingRun


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    work = tmp_path_factory.mktemp("work")
    tiny_corpus.write(work)
    shutil.copytree(ROOT / "models", work / "models")
    return TrainingRun(TARGET / "release", work, work / "models", work, clips=1)


# Where two networks share a recipe, one of them stands for both.
@pytest.mark.parametrize("name", [n for n in STEPS if not n.endswith(("studio", "shape-coarse"))])
def test_a_tiny_recipe_makes_weights_of_the_shipped_shape(run, name):
    shipped = run.file(name).read_bytes()
    run.train(name, 2)
    made = run.file(name).read_bytes()
    assert len(made) == len(shipped) and made != shipped
    assert all(np.isfinite(part).all() for part in sum(weight_file.load(run.file(name)), ()))


def test_a_run_that_is_stopped_and_resumed_ends_as_one_that_was_not(tmp_path, monkeypatch):
    def batches(first, stop=None):
        for step in count(first):
            if step == stop:
                raise InterruptedError
            yield np.random.default_rng(step).normal(size=(4, 3))

    def loss(weights, state, batch):
        return jnp.sum((batch @ weights[0][1] + weights[0][0] - state) ** 2), state + 1

    monkeypatch.setattr(trainer, "CHECKPOINT_STEPS", 4)
    recipe = trainer.TrainingRecipe(
        [(jnp.zeros(2), jnp.ones((3, 2)))], 0.0, loss, batches, 0.1, 0.01
    )
    with pytest.raises(InterruptedError):
        trainer.fit(replace(recipe, batches=lambda first: batches(first, 6)), 9, tmp_path / "a")
    asked = []
    resumed = replace(recipe, batches=lambda first: asked.append(first) or batches(first))
    weights = trainer.fit(resumed, 9, tmp_path / "a")
    assert asked == [4]
    assert np.array_equal(weights[0][1], trainer.fit(recipe, 9, tmp_path / "b")[0][1])
