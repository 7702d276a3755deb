"""The tool plays what the separating networks' twins compute in JAX."""

import jax
import jax.numpy as jnp
import modes
import numpy as np
import pytest
import weight_file
from conftest import ROOT, TARGET, music, peak_db, read, trisect, write
from drum_focus import model as drums
from drum_focus import recipe as drums_recipe
from effects import RATE, resample
from hits import model as hits
from hits import recipe as hits_recipe
from kit import model as kit
from kit import recipe as kit_recipe
from lead import centre
from lead import model as lead
from lead import recipe as lead_recipe
from scipy import signal
from shape import model as shape
from shape import recipe as shape_recipe

TOOLS = TARGET / "release"
AUDIO = music(2.25, RATE, channels=1)[0]
# Studio holds its parts to the input where a sound starts, which the twins do not.
SETTLED = slice(20_000, 50_000)


def assert_plays(folder, audio, part, flags, mode, spectra, synthesis=None):
    synthesis = mode.windows[1] if synthesis is None else synthesis
    expected = np.zeros(audio.shape[-1] + len(synthesis))
    for index, frame in enumerate(np.fft.irfft(spectra[mode.lookahead :])):
        expected[index * mode.hop :][: len(synthesis)] += frame[-len(synthesis) :] * synthesis
    expected = expected[len(synthesis) - mode.hop :][SETTLED]
    path = write(folder / "in.wav", audio, RATE)
    trisect("separate", path, "--out", folder, "--force", "--mode", mode.name, *flags)
    found = read(folder / f"in.{part}.wav")[0, SETTLED]
    assert peak_db(expected) > -30 and peak_db(found - expected) < -90


@pytest.mark.parametrize("mode", ["live", "studio"])
def test_shape(tmp_path, mode):
    # The twins lack the guard of held notes and the removal of DC. Here is no note and no rumble.
    # The fine twin misses what comes before the first sample, and takes seconds to forget that.
    length, late = 3 * len(AUDIO), slice(170_000, 200_000)
    time, noise = np.arange(length) / RATE, np.random.default_rng(0).normal(size=length)
    bursts = noise * (0.01 + 0.25 * np.exp(-(time % 0.4) / 0.02))
    mix = signal.sosfilt(signal.butter(4, 150, "high", fs=RATE, output="sos"), [bursts]).astype(
        "f4"
    )
    filters = 0.1, 350
    if mode == "live":
        model, direct = shape.LIVE, 0
        features, notes = shape_recipe.network_inputs(TOOLS, model, filters, mix)
        spectra = model.mode.spectra(mix[0])
    else:
        model, coarse = shape.FINE, weight_file.shipped("shape-coarse")
        left, residual = shape_recipe.coarse_parts(TOOLS, coarse, filters, mix)
        features, notes = shape_recipe.network_inputs(TOOLS, model, filters, left, mix)
        spectra, direct = shape_recipe.fine_spectra(left[0], mix[0]), residual[0, late]
    weights = weight_file.shipped(f"shape-{model.name}")
    parts = shape_recipe.split(model, weights, features, spectra[:, None], notes)[:, 0, late]
    path = write(tmp_path / "in.wav", mix, RATE)
    trisect("separate", path, "--out", tmp_path, "--mode", mode, "--time", 0.1)
    for name, expected in {"percussive": parts[0], "residual": parts[1] + direct}.items():
        found = read(tmp_path / f"in.{name}.wav")[0, late]
        # The fine pass reads the faint remainder before a hit, so the coarse twin's errors count.
        most_db = -70 if (mode, name) == ("studio", "percussive") else -90
        assert peak_db(expected) > -30 and peak_db(found - expected) < most_db


@pytest.mark.parametrize("model", [drums.LIVE, drums.STUDIO], ids=["live", "studio"])
def test_drum_focus(tmp_path, model):
    mode, stereo = model.mode, np.stack([AUDIO, 0.6 * np.roll(AUDIO, 9)])
    spectra = mode.spectra(stereo).swapaxes(0, 1)
    every_bin = np.arange(spectra.shape[-1])
    rows = drums_recipe.network_inputs(TOOLS, model, (0.3, 350), every_bin, stereo)
    features = drums.Features(*(one[:, None] for one in rows))
    around = np.pad(spectra[..., : model.low], [(model.past, mode.lookahead), (0, 0), (0, 0)])

    @jax.jit
    def answer(weights):
        _, mask, taps = drums.run(model, weights, drums.at_rest(model, 1), features, every_bin)
        return mask[:, 0], drums.low_end(model, mask, taps, jnp.array(around[:, None]))[:, 0, 0]

    mask, low = answer(weight_file.shipped(f"drums-{mode.name}"))
    played = np.hstack([low, (mask * spectra[:, 0])[:, model.low :]])
    flags = ["--beta", 1, "--drum-focus", 100]
    synthesis = mode.late_synthesis if mode.lookahead else None
    assert_plays(tmp_path, stereo, "percussive", flags, mode, played, synthesis)


@pytest.mark.parametrize("voice_only", [False, True], ids=["any line", "voice only"])
@pytest.mark.parametrize("model", [lead.LIVE, lead.STUDIO], ids=["live", "studio"])
def test_lead(tmp_path, model, voice_only):
    mode, fine = model.mode, model.fine_bins
    speech = np.fromfile(ROOT / "crates/separation/tests/speech.i16", "<i2") / 32_768
    # The recording has a DC offset, which the tool leaves out and the twin does not.
    speech -= speech.mean()
    mid = 0.5 * AUDIO + resample(speech.astype("f4"), 44_100, RATE)[: len(AUDIO)]
    side = 0.3 * np.roll(AUDIO, 9)
    bands, views = lead_recipe.network_inputs(TOOLS, model, mid + side, mid - side)
    weights = weight_file.shipped(f"lead-{mode.name}")
    given = bands[:, None], views[:, None], jnp.array([float(voice_only)])
    _, answer = jax.jit(lead.run, static_argnums=0)(model, weights, lead.at_rest(1), *given)

    mids, off_centre = mode.spectra(np.stack([mid, side]))
    left = mids + off_centre
    off_centre[:, :fine] += centre.off_centre(mode, mids[:, :fine], off_centre[:, :fine])
    # The last column reaches to the end, but there one gain serves the whole stereo image.
    columns = np.searchsorted(model.edges[:-1], np.arange(left.shape[1]), "right") - 1
    off_centre[:, model.edges[-1] :] = 0
    g, h = (np.repeat(gains[:, 0, columns], model.every, 0) for gains in answer[:2])
    flags = ["--split", "lead", "--voice-only" if voice_only else "--no-voice-only"]
    stereo = np.stack([mid + side, mid - side])
    assert_plays(tmp_path, stereo, "lead", flags, mode, g * left + (h - g) * off_centre)


@pytest.mark.parametrize("mode", [modes.LIVE, modes.STUDIO_KIT], ids=["live", "studio"])
def test_kit(tmp_path, mode):
    inputs, weights = (
        kit_recipe.network_inputs(TOOLS, mode, AUDIO),
        weight_file.shipped(f"kit-{mode.name}"),
    )
    _, masks = jax.jit(kit.masks)(weights, jnp.zeros((1, kit.HIDDEN)), inputs[:, None])
    played = (masks[:, 0, 2] @ mode.bands) * mode.spectra(AUDIO)
    flags = ["--split", "kit"]
    assert_plays(tmp_path, AUDIO, "cymbals", flags, mode, played)


def test_hits():
    time = np.arange(len(AUDIO)) / RATE
    age = (time - 0.25) % 0.5
    kick = 0.5 * np.sin(2 * np.pi * (50 * age + 2 - 2 * np.exp(-age / 0.02))) * np.exp(-age / 0.06)
    audio = (AUDIO + kick * (time > 0.25)).astype("f4")
    # The shipped network starts as 90 frames of silence leave it.
    rows = hits_recipe.network_inputs(TOOLS, np.pad(audio, (90 * modes.LIVE.hop, 0)))[0][:, None]
    weights = weight_file.shipped("hits")
    past = hits.answers(weights, hits.silence(1), rows[:90])[0]
    outputs = hits.answers(weights, jnp.broadcast_to(past[:, -1:], past.shape), rows[90:])[1][:, 0]
    found = modes.LIVE.network_inputs(TOOLS, ["hit-answers"], audio).reshape(outputs.shape)
    kicks = jax.nn.softmax(found[..., :8]) @ hits.SETS[:, 0]
    assert (kicks.max(axis=0) > 0.5).all(), "both answers hear the kick"
    np.testing.assert_allclose(found, outputs, atol=1e-3)
