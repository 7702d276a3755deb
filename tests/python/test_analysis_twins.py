"""The analysers' networks compute in Rust what their twins do in JAX."""

import subprocess

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import weight_file
from conftest import TARGET, music
from harmony import model as harmony
from keyboard import model as keyboard
from melody import model as melody
from rhythm import model as rhythm
from songs import analysed

ROWS = TARGET / "release/analysis-rows"


def twin(name, model, inputs_as=None):
    """A network's weights, its inputs for some music, and what Rust makes of those."""
    inputs = analysed.inputs(
        ROWS.parent, inputs_as or name, music(4, analysed.ANALYSIS_RATE, channels=1)[0]
    )
    answers = subprocess.check_output([ROWS, name, "--answer"], input=inputs.tobytes())
    weights = weight_file.shipped(name)
    assert [matrix.shape for _, matrix in weights] == model.SHAPES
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


def test_the_keyboard_twins_agree():
    weights, views, found = twin("keyboard", keyboard, "melody")
    _, logits = jax.jit(keyboard.run)(weights, keyboard.at_rest(1), views[:, None])
    assert found.max() > 0.5
    assert found == pytest.approx(np.array(jax.nn.sigmoid(logits)).reshape(found.shape), abs=0.02)
