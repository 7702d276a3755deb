"""`trisect render` plays what the built plugin does, and says what is wrong with a mistake."""

import json
import re

import numpy as np
import pytest
import soundfile as sf
from conftest import ROOT, VST3, imported, music, peak_db, read, trisect, write

# Read from the source, so that the plugin is not set up by the code under test.
FACTORY = {
    name: dict(re.findall(r'\("([^"]+)", "([^"]+)"\)', values))
    for name, values in re.findall(
        r'preset\("([^"]+)", "[^"]+", &\[(.*?)\]\)',
        (ROOT / "crates/engine/src/presets/factory.rs").read_text(),
        re.DOTALL,
    )
}
BAND = np.fromfile(ROOT / "tests/fixtures/band.i16", "<i2").reshape(-1, 2).T / np.float32(32_768)


def rendered(path, *flags):
    trisect("render", path, "--out", path.parent / "out", "--force", *flags)
    return read(path.parent / f"out/{path.stem}.render.wav")


def played(audio, rate, settings):
    plugin = imported("pedalboard").load_plugin(str(VST3), plugin_name="Trisect")
    for name, text in settings.items():
        parameter = plugin._get_parameter(name)
        parameter.raw_value = parameter.get_raw_value_for_text(text)
    return plugin(audio, rate)


def refusal(folder, *flags):
    path = write(folder / "in.wav", music(0.1))
    result = trisect("render", path, "--out", folder / "out", *flags, check=False)
    assert result.returncode == 2 and not (folder / "out").exists()
    (line,) = result.stderr.splitlines()
    return line


@pytest.mark.parametrize("mode", ["Live", "Studio"])
def test_every_factory_preset_renders_as_the_plugin_plays_it(tmp_path, mode):
    path = write(tmp_path / "in.wav", BAND)
    assert len(FACTORY) >= 20
    for name, values in FACTORY.items():
        # The textbook preset changes only the masks, which takes a solo to hear.
        more = {"Mode": mode, "Harmonic Solo": "On" if name.startswith("Textbook") else "Off"}
        flags = [f"--set={control}={text}" for control, text in more.items()]
        found = rendered(path, "--preset", name, *flags)
        assert peak_db(found - played(BAND, 44_100, values | more)) < -90, name
        assert (peak_db(found - BAND) > -80) == bool(values), name


@pytest.mark.parametrize(("rate", "channels"), [(48_000, 1), (96_000, 2)])
def test_controls_are_typed_as_in_the_plugin_and_mode_is_studio(tmp_path, rate, channels):
    settings = {"Time Filter": "120 ms", "Hardness": "100 %", "Separation": "3,3x"}
    settings |= {"Percussive Pan": "30 L", "Harmonic Gain": "-inf", "Stereo Link": "Off"}
    audio = music(1.5, rate, channels)
    flags = [f"--set={name}={text}" for name, text in settings.items()]
    found = rendered(write(tmp_path / "in.wav", audio, rate), *flags)
    assert peak_db(found - played(audio, rate, settings | {"Mode": "Studio"})) < -90


def test_a_preset_file_is_its_controls_and_set_comes_after_it(tmp_path):
    path, preset = write(tmp_path / "in.wav", music(1)), tmp_path / "mine"
    controls = {"Percussive Gain": 6, "Split": "Kit", "Output": -20}
    document = {"trisect_preset": 3, "name": "Mine", "controls": controls}
    preset.write_text(json.dumps(document), encoding="utf-16")
    expected = rendered(path, "--set", "percussive gain = 6", "--set", "Split=kit")
    assert np.array_equal(rendered(path, "--set", "Output=0", "--preset", preset), expected)
    assert peak_db(expected - music(1)) > -30


def test_an_album_is_one_command_and_nothing_is_replaced_without_force(tmp_path):
    for name in "a.wav", "b.wav":
        write(tmp_path / name, music(0.5))
    (tmp_path / "broken.wav").write_text("no audio")
    command = ["render", tmp_path, "--out", tmp_path, "--preset", "drums out", "--format", "flac"]
    first, second = (trisect(*command, check=False) for _ in range(2))
    assert first.returncode == 1 and first.stderr.count("\n") == 1 and "broken.wav" in first.stderr
    assert "skipped 2 files" in second.stderr
    made = sorted(path.name for path in tmp_path.iterdir() if path.suffix != ".wav")
    assert made == ["a.render.flac", "b.render.flac"]
    assert sf.info(tmp_path / made[0]).frames == 22_050


def test_every_channel_of_a_surround_file_gets_the_tone_and_pan_is_refused(tmp_path):
    mono, flags = music(1, channels=1), ["--set", "Harmonic Bell 1 Gain=-12"]
    expected = rendered(write(tmp_path / "mono.wav", mono), *flags)
    path = write(tmp_path / "five.wav", np.repeat(mono, 5, axis=0))
    assert peak_db(rendered(path, *flags) - expected) < -70 and peak_db(expected - mono) > -30
    result = trisect("render", path, "--out", tmp_path, "--preset", "Wider pad", check=False)
    assert result.returncode == 1 and "Pan and Width need stereo" in result.stderr


@pytest.mark.parametrize(
    ("flag", "text", "help"),
    [
        ("--set", "Percusive Gain=6", 'the nearest are "Percussive Gain"'),
        ("--set", "lead gain=3", 'the nearest are "Harmonic Gain"'),
        ("--set", "Snare Mute=On", 'the nearest are "Percussive Mute"'),
        ("--set", "Main Output=Off", "outputs that render does not write"),
        ("--set", "Time=1", '"Time Filter"'),
        ("--set", "Older Sound=On", "no control is named"),
        ("--set", "Unused 1=On", "no control is named"),
        ("--set", "Split=Drums", "Split must be Shape, Lead or Kit"),
        ("--set", "Output=40", "Output must be from -72 to 18 dB"),
        ("--set", "Low Limit=3 dB", "Low Limit must be Off, or from 0 to 500 Hz"),
        ("--set", "Bypass=maybe", "Bypass must be On or Off"),
        ("--set", "Mix", "CONTROL=VALUE"),
        ("--preset", "Drum out", 'the nearest are "Drums out"'),
        ("--preset", "lost.trisect", "No such file"),
    ],
)
def test_a_mistake_is_refused_with_what_is_valid(tmp_path, flag, text, help):
    assert help in refusal(tmp_path, flag, text)


def test_a_broken_preset_file_names_its_cause_and_stays_text(tmp_path):
    document = {"trisect_preset": 3, "name": "Bad", "controls": {"\x1b[2JMix": 50}}
    (preset := tmp_path / "bad.trisect").write_text(json.dumps(document))
    line = refusal(tmp_path, "--preset", preset)
    assert "bad.trisect" in line and '"Mix"' in line and "\x1b" not in line
