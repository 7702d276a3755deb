"""A real DAW: Ardour scans the VST3, inserts it, saves, reopens and exports."""

import ardour
import numpy as np
import pytest
from conftest import VST3, music, peak_db, read, require, stems, write

RATE = 48_000


@pytest.fixture
def source(tmp_path):
    require("ardour7-lua")
    # Ardour fades the ends of a region, so they are silent.
    return write(tmp_path / "in.wav", np.pad(music(rate=RATE), ((0, 0), (RATE, RATE))), RATE)


def export(source, name, *settings, **options):
    ardour.render(VST3, name, source, source.with_name("out.wav"), list(settings), **options)
    return read(source.with_name("out.wav"))


@pytest.mark.parametrize("name", ["Trisect", "Trisect Multi-Out"])
def test_the_default_export_nulls_against_the_input(source, name):
    assert peak_db(export(source, name) - read(source)) < -90


@pytest.mark.parametrize("mode", ["live", "studio"])
def test_a_soloed_export_matches_the_tools_stem(source, mode):
    found = export(source, "Trisect", "Percussive Solo=1", studio=mode == "studio")
    assert peak_db(found - stems(source, "--mode", mode)[1]) < -90


def test_a_routed_stem_bus_is_the_tools_stem(source):
    found = export(source, "Trisect Multi-Out", bus=3)
    assert peak_db(found - stems(source, "--mode", "live")[2]) < -90
