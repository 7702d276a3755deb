"""A real DAW: Ardour scans the VST3, inserts it, saves, reopens and exports."""

import ardour
import numpy as np
import pytest
from conftest import VST3, music, peak_db, read, require, stems, write

RATE = 48_000


@pytest.fixture
def source(tmp_path):
    require("ardour")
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


@pytest.mark.parametrize(("studio", "late_s"), [(False, (-0.005, 0.06)), (True, (-0.02, 0.02))])
def test_a_midi_track_records_the_notes_in_time(source, studio, late_s):
    keys, age = [57, 64, 64, 69], np.arange(RATE // 2) / RATE
    phases = [2 * np.pi * 440 * 2 ** ((key - 69) / 12) * age for key in keys]
    notes = [np.exp(-age / 0.2) * (0.3 * np.sin(one) + 0.1 * np.sin(2 * one)) for one in phases]
    write(source, 2 * [np.pad(np.concatenate(notes), RATE)], RATE)
    recorded = ardour.record(VST3, source, studio)
    starts = [(time_s, sent.note) for time_s, sent in recorded if sent.type == "note_on"]
    assert [key for _, key in starts] == keys
    assert sum(sent.type == "note_off" for _, sent in recorded) == len(keys)
    for index, (time_s, _) in enumerate(starts):
        assert late_s[0] < time_s - 1 - 0.5 * index < late_s[1], starts
