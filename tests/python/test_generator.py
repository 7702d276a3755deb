"""The parts of the generator that need no recorded material."""

import effects as fx
import modes
import numpy as np
import pytest
from conftest import VST3, imported, music
from harmony import records
from lead import recipe as lead
from songs import LENGTH, RATE, bassist, grooves, instruments, pedals, progressions
from songs.accompaniment import Accompaniment
from songs.charts import BEATS
from songs.styles import METRES, STYLES


@pytest.mark.parametrize("rate", [44_100, 48_000, 88_200, 96_000])
def test_lead_ends_on_songs_whose_notes_fall_in_the_bins_that_they_have_in_a_daw(rate):
    plugin = imported("pedalboard").load_plugin(str(VST3), plugin_name="Trisect")
    plugin.mode = "Live"
    plugin(music(0.1, rate), rate)
    # Live's latency is two hops.
    cycles_in_a_hop = 440 * plugin.reported_latency_samples / 2 / rate
    for brief in (one for stages in lead.STAGES.values() for one in stages[-1].corpora):
        learned = fx.hz(69 + brief.tuning) * modes.BASE_HOP / RATE
        assert abs(1200 * np.log2(learned / cycles_in_a_hop)) < 6


@pytest.mark.parametrize("seed", range(4))
def test_the_bassist_plays_the_written_pitch_and_then_rests(seed):
    rng = np.random.default_rng(seed)
    notes = np.array([[start, 0.4, 45, 100] for start in range(10)])
    track = bassist.play(rng, instruments.plucked(rng), notes)
    hz, levels = np.fft.rfftfreq(LENGTH, 1 / RATE), np.abs(np.fft.rfft(track))
    assert hz[np.argmax(levels * (hz < 160))] == pytest.approx(110, rel=0.03)
    assert not track[11 * RATE :].any()


@pytest.mark.parametrize("seed", range(6))
def test_a_pedal_moves_the_tone_of_every_row_alike_and_keeps_the_level(seed):
    rng = np.random.default_rng(seed)
    sound = fx.audio(np.outer([1, 0.5], fx.noise(rng, LENGTH)))
    mid, side = treated = pedals.through_one(rng, sound)
    assert treated.std() == pytest.approx(sound.std(), rel=0.01)
    assert np.allclose(side, mid / 2, atol=1e-4)
    swings = [np.log(one.reshape(-1, 2048).std(axis=1)).std() for one in (mid, sound[0])]
    assert swings[0] > 1.5 * swings[1]


@pytest.mark.parametrize("name", STYLES | METRES)
def test_each_style_plays_on_its_own_grid(name):
    style, rng = (STYLES | METRES)[name], np.random.default_rng(1)
    steps = style.figures.steps
    for count in style.beats_per_bar:
        player = Accompaniment(rng, progressions.cadences(rng, count), False, style.figures)
        groove = grooves.Groove(name, 100, 0, {}, steps)
        for notes in player.bass(), player.riff(False), player.tune(60, 0.5):
            assert len(notes) > 10 and (notes[:, 1] > 0).all()
            assert steps * notes[:, 0] == pytest.approx(np.round(steps * notes[:, 0]))
        # A drummer's sixteenths may lag a little.
        strokes = np.vstack([*grooves.with_drums(rng, groove, style.drums, count).hits.values()])
        places = steps * strokes[:, 0]
        assert places == pytest.approx(places.round(), abs=0.33 if steps == 4 else 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_vamp_and_its_riff_keep_to_the_mode_that_they_are_labelled_with(seed):
    rng = np.random.default_rng(seed)
    chart = progressions.vamp(rng, 4)
    assert chart.key == (0, chart.at(0).intervals[1] == 3) and chart.at(0).root == 0
    riff = Accompaniment(rng, chart, False, STYLES["metal"].figures._replace(bass=["riff"])).bass()
    assert {*(riff[:, 2] % 12), *(c for one in chart.chords for c in one.classes)} <= {*chart.mode}


def test_a_walking_bass_has_a_note_on_every_beat_and_the_root_at_every_change():
    rng = np.random.default_rng(0)
    chart = progressions.cadences(rng, 4, is_jazz=True)
    notes = Accompaniment(rng, chart, True, STYLES["swing"].figures._replace(bass=["walk"])).bass()
    pitches = notes[notes[:, 0] % 1 == 0, 2]
    changes = [beat for beat in range(1, BEATS) if chart.at(beat) != chart.at(beat - 1)]
    assert len(pitches) == BEATS
    assert list(pitches[changes] % 12) == [chart.at(beat).root for beat in changes]


def test_a_record_with_major_chords_is_minor_if_it_has_more_of_the_minor_third():
    def is_minor(by_chords, minor_third):
        return records._is_minor(by_chords, 9, np.array([minor_third, 1, *np.zeros(10)]))

    assert [is_minor(False, third) for third in (0.3, 0.9, 1.2)] == [False, None, True]
    assert is_minor(True, 0.3)
