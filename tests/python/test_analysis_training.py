"""The analysers' networks can be trained, and their Rust twins compute what JAX does."""

import subprocess
from dataclasses import astuple, replace
from itertools import count

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import trainer
import weight_file
from conftest import ROOT, TARGET, music
from harmony import model as harmony
from melody import model as melody
from rhythm import model as rhythm
from songs import FRAMES, RATE, SECONDS, heard
from songs.session import Truth
from train import ANALYSIS

ROWS = TARGET / "release/analysis-rows"
WEIGHTS = ROOT / "crates/analysis/weights"


def twin(name, model):
    """A network's weights, its inputs for some music, and what Rust makes of those."""
    inputs = heard.inputs(ROWS, name, music(4, RATE, channels=1)[0])
    answers = subprocess.check_output([ROWS, name, "--answer"], input=inputs.tobytes())
    weights = weight_file.load(WEIGHTS / f"{name}.bf16", model.SHAPES)
    return weights, jnp.array(inputs), np.frombuffer(answers, "f4").reshape(len(inputs), -1)


def test_the_rhythm_twins_agree():
    weights, inputs, found = twin("rhythm", rhythm)
    assert found == pytest.approx(
        np.array(jax.jit(rhythm.run)(weights, inputs[None], 1.0)[0]), abs=0.01
    )


def test_the_melody_twins_agree():
    weights, views, found = twin("melody", melody)
    _, scores, sung = jax.jit(melody.run)(weights, melody.at_rest(1), views[:, None])
    none, pitches = scores[:, 0, 0], scores[:, 0, 1:]
    voicing = jax.nn.logsumexp(pitches, axis=1) - none
    expected = np.c_[jax.nn.log_softmax(pitches), voicing, jax.nn.sigmoid(sung[:, 0])]
    assert found == pytest.approx(expected, abs=0.02)


def test_the_harmony_twins_agree():
    weights, inputs, found = twin("harmony", harmony)
    plain = inputs.at[..., harmony.PLAIN_INPUTS :].set(0)
    live, whole = jax.jit(harmony.run)(weights, jnp.stack([plain, inputs], axis=1))

    def blend(logs, share):
        return logs[:, 0] + share * (logs[:, 1] - logs[:, 0])

    live_share, share = (0.4 + 0.6 * jax.nn.sigmoid(one.solo[:, 1:]) for one in (live, whole))
    chords = blend(live.chords, live_share), blend(whole.chords, share)
    expected = np.hstack([*chords, blend(whole.bass, share), blend(whole.keys, 0.6)])
    assert found == pytest.approx(expected, abs=0.02)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """A corpus of one song, and one record in the layout of the Billboard data."""
    folder = tmp_path_factory.mktemp("work")
    ones = np.ones(FRAMES)
    truth = Truth(
        67 * ones, 0 * ones, ones, 0 * ones, 0 * ones, 0 * ones, np.arange(FRAMES) / 50, 4 * ones
    )
    np.save(folder / "truth.000.npy", np.array([astuple(truth)], dtype="f4"))
    np.save(folder / "audio.000.npy", (20_000 * music(SECONDS, RATE, channels=1)).astype("i2"))
    record = folder / "scores/billboard/0001"
    record.mkdir(parents=True)
    np.save(
        record / "chroma.npy", np.random.default_rng(0).integers(12, size=(300, 24), dtype="u1")
    )
    (record / "full.lab").write_text("0 14 C:maj\n14 28 G:7\n")
    (record / "salami_chords.txt").write_text("# tonic: C\n0\t| C:maj | G:7 |\n28\tend\n")
    return folder


@pytest.mark.parametrize("name", ANALYSIS)
def test_a_tiny_course_makes_weights_of_the_shipped_shape(work, name):
    heard.write(ROWS, work, name, 1)
    course = ANALYSIS[name].course(work, 1)
    weights = trainer.fit(course, 2, work / f"{name}.checkpoint")
    assert all(np.isfinite(matrix).all() for _, matrix in weights)
    assert not np.array_equal(weights[0][1], course.weights[0][1])
    weight_file.save(weights, work / name)
    assert (work / name).stat().st_size == (WEIGHTS / f"{name}.bf16").stat().st_size


def test_a_run_that_is_stopped_and_resumed_ends_as_one_that_was_not(tmp_path, monkeypatch):
    def batches(first, stop=None):
        for step in count(first):
            if step == stop:
                raise InterruptedError
            yield np.random.default_rng(step).normal(size=(4, 3))

    def loss(weights, state, batch):
        return jnp.sum((batch @ weights[0][1] + weights[0][0] - state) ** 2), state + 1

    monkeypatch.setattr(trainer, "CHECKPOINT_STEPS", 4)
    course = trainer.Course([(jnp.zeros(2), jnp.ones((3, 2)))], 0.0, loss, batches, 0.1, 0.01)
    with pytest.raises(InterruptedError):
        trainer.fit(replace(course, batches=lambda first: batches(first, 6)), 9, tmp_path / "a")
    asked = []
    resumed = replace(course, batches=lambda first: asked.append(first) or batches(first))
    weights = trainer.fit(resumed, 9, tmp_path / "a")
    assert asked == [4]
    assert np.array_equal(weights[0][1], trainer.fit(course, 9, tmp_path / "b")[0][1])
