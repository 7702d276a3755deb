"""The VST3 in pedalboard, which makes up for the latency that a plugin reports."""

import numpy as np
import pytest
from conftest import PARTS, VST3, imported, music, peak_db, stems, write

pedalboard = imported("pedalboard")


def load(name="Trisect", **settings):
    plugin = pedalboard.load_plugin(str(VST3), plugin_name=name)
    for setting, value in settings.items():
        setattr(plugin, setting, value)
    return plugin


@pytest.mark.parametrize("mode", ["Live", "Studio"])
def test_the_default_is_the_input_and_the_solos_sum_to_it(mode):
    plugin = load(mode=mode)
    # One instance goes from stereo to mono and back, at every rate.
    for rate in [44_100, 48_000, 96_000, 192_000]:
        for channels in [2, 1]:
            audio = music(0.7, rate, channels)
            assert peak_db(plugin(audio, rate) - audio) < -100
            solos = []
            for part in PARTS:
                setattr(plugin, f"{part}_solo", True)
                solos.append(plugin(audio, rate))
                setattr(plugin, f"{part}_solo", False)
            assert min(map(peak_db, solos)) > -60
            assert peak_db(sum(solos) - audio) < -100


@pytest.mark.parametrize("mode", ["Live", "Studio"])
def test_a_solo_is_the_tools_stem_at_any_block_size(mode, tmp_path):
    audio = music()
    expected = stems(write(tmp_path / "in.wav", audio), "--mode", mode.lower())[1]
    plugin = load(mode=mode, percussive_solo=True)
    for block in [37, 512, 8192]:
        assert peak_db(plugin(audio, 44_100, buffer_size=block) - expected) < -100


@pytest.mark.parametrize("channels", [1, 2])
def test_multi_out_sounds_like_the_plain_class_with_no_stem_routed(channels):
    audio = music(channels=channels)
    plain, multi = (
        load(name, harmonic_mute=True)(audio, 44_100) for name in ["Trisect", "Trisect Multi-Out"]
    )
    assert peak_db(plain - audio) > -20
    assert np.array_equal(plain, multi)


def test_bypass_keeps_the_timing():
    audio = music()
    assert np.array_equal(
        load(mode="Studio", residual_solo=True, bypass=True)(audio, 44_100), audio
    )


def test_a_loaded_state_shows_in_the_host_and_sounds_the_same():
    audio = music()
    source, target = load(mode="Studio", residual_solo=True), load()
    source.parameters["separation_x"].raw_value = 0.5
    expected = source(audio, 44_100)
    target.raw_state = source.raw_state
    assert (target.mode, target.residual_solo) == ("Studio", True)
    assert target.parameters["separation_x"].raw_value == pytest.approx(0.5)
    assert peak_db(target(audio, 44_100) - expected) < -100
