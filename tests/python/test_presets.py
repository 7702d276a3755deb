"""Each factory preset does what it says, in both modes, on generated sound."""

import numpy as np
import pytest
from conftest import ROOT, TOOL
from preset_claims import CLAIMS
from presets import centred, checked, in_a_room, in_phrases, with_hiss
from scipy import signal
from test_render import FACTORY

RATE = 44_100
TIME = np.arange(4 * RATE) / RATE


def noise(seed, *band_hz):
    sections = signal.butter(2, band_hz, "bandpass", fs=RATE, output="sos")
    sound = signal.sosfilt(sections, np.random.default_rng(seed).normal(size=len(TIME)))
    return sound / sound.std()


def struck(first_s, period_s, sound):
    """`sound` takes the time since the last stroke."""
    return sound((TIME - first_s) % period_s) * (TIME >= first_s)


def ring(age, hz, decay_s):
    return np.sin(2 * np.pi * hz * age) * np.exp(-age / decay_s)


def pluck(age):
    partials = sum(ring(age, 146.8 * k, 0.22 / k**0.5) / k for k in range(1, 40))
    return 0.1 * (partials + 0.2 * noise(1, 1000, 8000) * np.exp(-age / 0.003))


def pad(*notes_hz):
    partials = [(hz * k, 0.03 / k) for hz in notes_hz for k in range(1, 9)]
    return sum(size * np.sin(2 * np.pi * hz * TIME + hz) for hz, size in partials)


@pytest.fixture(scope="module")
def material():
    kick = struck(
        0.6, 1, lambda t: 0.6 * np.sin(320 * t + 14 * (1 - np.exp(-t / 0.02))) * np.exp(-t / 0.09)
    )
    kick += struck(0.6, 1, lambda t: 0.1 * ring(t, 280, 0.09))
    wires = noise(2, 200, 7000)
    snare = struck(1.1, 1, lambda t: 0.3 * ring(t, 210, 0.05) + 0.15 * wires * np.exp(-t / 0.05))
    hats = struck(0.35, 0.5, lambda t: 0.06 * noise(3, 6000, 15_000) * np.exp(-t / 0.02))
    drums, notes, hiss = kick + snare + hats, pad(196, 246.9, 293.7), 0.015 * noise(4, 100, 9000)
    speech = np.fromfile(ROOT / "crates/separation/tests/speech.i16", "<i2") / 32_768
    voice = np.resize(0.08 * speech / speech.std(), len(TIME))
    backing = np.array([[pad(130.8, 196, 329.6), pad(130.8, 261.6, 392)]])
    kinds = {
        "drums": centred(drums),
        "room": in_a_room(drums),
        "phrases": in_phrases(voice),
        "guitar": centred(struck(0.6, 0.8, pluck)),
        "trio": centred(notes, drums, hiss),
        "noisy": centred(pad(880), hiss),
        "hissy": with_hiss(notes),
        "song": np.concatenate([centred(voice, 0.7 * drums), backing]),
        "backing": backing,
        "kit": centred(kick, snare, hats),
        "kick": centred(kick),
        "snare": centred(snare),
    }
    return {kind: [stems] for kind, stems in kinds.items()}


@pytest.mark.parametrize("preset", FACTORY)
def test_a_factory_preset_does_what_it_says(material, preset):
    results = list(checked(TOOL, preset, material))
    assert len(results) == len(CLAIMS[preset]) > 0
    assert [(claim.kind, claim.what, means) for claim, means, is_met in results if not is_met] == []
