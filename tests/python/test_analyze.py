"""`trisect analyze`: what it prints, and its files as other programs read them."""

import json

import mido
import mir_eval
import numpy as np
import pytest
from conftest import music, trisect, write
from PIL import Image

KEYS = "tuning key pitch chroma chords notes polyphony tempo beats sections".split()
KEYS += ["keys", "downbeats", "beats_per_bar", "hits", "compound", "thumbnail"]


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    folder = tmp_path_factory.mktemp("song")
    source = write(folder / "song.wav", np.pad(music(12), ((0, 0), (30_000, 0))))
    return source, json.loads(trisect("analyze", source, "--json", "--out", folder).stdout)


def test_the_json_has_the_promised_keys(song):
    _, report = song
    assert sorted(report) == sorted(KEYS)
    assert (report["key"], round(report["tuning"]), round(report["tempo"])) == ("C major", 440, 120)
    assert len(report["pitch"]["times"]) == len(report["pitch"]["hz"]) == 1269
    assert np.shape(report["chroma"]["frames"]) == (len(report["chroma"]["times"]), 12)
    assert [chord["label"] for chord in report["chords"]] == ["N", "C:maj"]
    for notes in report["notes"], report["polyphony"]:
        assert sorted(notes[0]) == ["end", "midi", "start", "velocity"]
    assert sorted(report["hits"][0]) == ["drum", "time", "velocity"]
    assert sorted(report["sections"][0]) == ["end", "label", "start"]
    assert [(sorted(span), span["key"]) for span in report["keys"]] == [
        (["end", "key", "start"], "C major")
    ]
    assert report["beats_per_bar"] == 4 and report["compound"] is False
    assert set() < set(report["downbeats"]) < set(report["beats"])


@pytest.mark.parametrize("key", KEYS)
def test_only_gives_one_key_with_the_same_value(song, key):
    source, report = song
    assert json.loads(trisect("analyze", source, "--json", "--only", key).stdout) == {
        key: report[key]
    }


def test_the_summary_reads_as_a_chart(song):
    text = trisect("analyze", song[0], "--tuning", "441").stdout
    assert "C major" in text and "A4 = 441.0 Hz" in text and " bpm" in text
    assert ["0:01", *["|", "C"] * 4, "|"] in [line.split() for line in text.splitlines()]


def test_a_range_of_tempi_is_kept_to(song):
    report = json.loads(trisect("analyze", song[0], "--json", "--bpm", "45-80").stdout)
    assert round(report["tempo"]) == 60


@pytest.mark.parametrize("text", ["120", "140-70", "5-90", "a-b", "90-nan"])
def test_a_bad_range_of_tempi_is_refused(song, text):
    result = trisect("analyze", song[0], "--bpm", text, check=False)
    assert result.returncode == 2 and "--bpm" in result.stderr


def test_the_text_files_load_in_mir_eval(song):
    source, report = song
    _, hz = mir_eval.io.load_time_series(source.with_suffix(".pitch.csv"), delimiter=",")
    assert hz == pytest.approx(report["pitch"]["hz"], abs=0.002)
    for suffix, key in [(".chords.lab", "chords"), (".sections.txt", "sections")]:
        spans, labels = mir_eval.io.load_labeled_intervals(source.with_suffix(suffix))
        assert labels == [entry["label"] for entry in report[key]]
        assert spans[:, 1] == pytest.approx([entry["end"] for entry in report[key]])
    assert np.loadtxt(source.with_suffix(".beats.txt"))[:, 0] == pytest.approx(report["beats"])
    assert Image.open(source.with_suffix(".overview.png")).size == (1600, 1000)


def test_the_midi_file_reads_back_in_time(song):
    source, report = song
    midi, now, events = mido.MidiFile(source.with_suffix(".mid")), 0, []
    names = [track.name for track in midi.tracks]
    assert names == ["Trisect", "Melody", "Polyphony", "Chords", "Drums"]
    for message in midi:
        now += message.time
        events.append((now, message))

    def starts(channel):
        return [
            (time, m.note) for time, m in events if m.type == "note_on" and m.channel == channel
        ]

    for channel, key in enumerate(["notes", "polyphony"]):
        expected = [(note["start"], round(note["midi"])) for note in report[key]]
        # By key first, since the notes of a chord may round to one tick in either order.
        found, expected = (
            sorted(one, key=lambda n: n[::-1]) for one in (starts(channel), expected)
        )
        assert np.array(found) == pytest.approx(np.array(expected), abs=0.002)
    assert sorted(note for _, note in starts(2)) == [36, 55, 60, 64]
    assert [m.key for _, m in events if m.type == "key_signature"] == ["C"]
    assert [m.text for _, m in events if m.type == "marker"] == [
        s["label"] for s in report["sections"]
    ]
    # The first beat takes up what is over, and every later one is on the grid.
    _, (start_s, tempo) = [(time, m.tempo) for time, m in events if m.type == "set_tempo"]
    beats = (np.array(report["beats"]) - start_s) / 0.5
    assert tempo == 500_000 and beats == pytest.approx(beats.round(), abs=0.06)


def test_its_files_are_not_replaced_without_force(song):
    result = trisect("analyze", song[0], "--out", song[0].parent, "--live", check=False)
    assert result.returncode == 1 and "--force" in result.stderr


@pytest.mark.parametrize("flags", [[], ["--live"]])
@pytest.mark.parametrize("audio", [np.zeros((1, 500_000)), music()[:, :5]], ids=["silent", "short"])
def test_silence_and_a_short_file_give_nothing(tmp_path, audio, flags):
    source = write(tmp_path / "in.wav", audio)
    report = json.loads(trisect("analyze", source, "--json", "--out", tmp_path, *flags).stdout)
    assert [report[key] for key in ["tuning", "key", "tempo", "beats_per_bar"]] == [None] * 4
    assert [
        report[key] for key in ["notes", "polyphony", "beats", "downbeats", "keys", "sections"]
    ] == [[]] * 6
    assert not any(report["pitch"]["hz"]) and [c["label"] for c in report["chords"]] == ["N"]


def test_results_never_replace_the_input(tmp_path):
    path = write(tmp_path / "song.mid", music(0.5), format="WAV")
    before = path.read_bytes()
    result = trisect("analyze", path, "--out", tmp_path, "--force", check=False)
    assert result.returncode == 1 and path.read_bytes() == before


def test_out_writes_the_key_as_midi_and_says_when_it_has_nothing_to_write(tmp_path):
    path = write(tmp_path / "song.wav", music(0.5))
    trisect("analyze", path, "--only", "key", "--out", tmp_path)
    assert mido.MidiFile(tmp_path / "song.mid").tracks
    assert "no file" in trisect("analyze", path, "--only", "chroma", "--out", tmp_path).stderr
