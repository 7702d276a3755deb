"""The VST3 in dawdreamer, which automates parameters and does not make up for latency."""

import numpy as np
import pytest
from conftest import ROOT, VST3, imported, peak_db

dawdreamer = imported("dawdreamer")

RATE = 48_000
HZ = 220


@pytest.fixture
def session():
    engine = dawdreamer.RenderEngine(RATE, 64)
    plugin = engine.make_plugin_processor("trisect", str(VST3))
    tone = 0.25 * np.sin(2 * np.pi * HZ * np.arange(3 * RATE) / RATE)
    source = engine.make_playback_processor("tone", np.array([tone, tone], dtype="f4"))
    engine.load_graph([(source, []), (plugin, ["tone"])])
    return engine, plugin, {p["name"]: p for p in plugin.get_parameters_description()}


def discontinuity_db(samples):
    """What is left after the two samples before have predicted a steady tone."""
    return peak_db(np.convolve(samples, [1, -2 * np.cos(2 * np.pi * HZ / RATE), 1], "valid"))


@pytest.mark.parametrize("mode", [0, 1])
def test_sweeping_any_control_leaves_no_discontinuity(session, mode):
    engine, plugin, parameters = session
    plugin.set_parameter(parameters["Mode"]["index"], mode)
    plugin.set_parameter(parameters["Percussive Gain"]["index"], 0.3)
    automatable = [p for p in parameters.values() if p["isAutomatable"]]
    pinned = (ROOT / "tests/fixtures/parameters.txt").read_text().splitlines()[1:]
    names = [line.split(" | ")[1] for line in pinned if line.endswith("true")]
    expected = [name for name in names if not name.startswith(("MIDI", "Main Output"))]
    assert [p["name"] for p in automatable] == expected
    for parameter in automatable:
        index = parameter["index"]
        rest = plugin.get_parameter(index)
        sweep = np.interp(np.arange(3 * RATE) / RATE, [1, 1.5, 2, 2.5], [rest, 1, 0, rest])
        plugin.set_automation(index, sweep.astype("f4"))
        engine.render(3)
        audio = engine.get_audio()[0, RATE:]
        assert peak_db(audio) > -20
        assert discontinuity_db(audio) < -60, parameter["name"]
        plugin.set_parameter(index, rest)
