"""`trisect align`, `trisect find` and the thumbnail."""

import json
import os
import re
import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

import mido
import numpy as np
import pytest
from conftest import TOOL, read, trisect, write
from scipy.signal import resample_poly

RATE = 22_050


def piece(seed, count=60):
    rng = np.random.default_rng(seed)
    return [(0.3 + 0.3 * i, key) for i in range(count) for key in rng.integers([43, 60], [55, 80])]


def played(notes, pace=1.0, semitones=0):
    audio, age = np.zeros(int((notes[-1][0] * pace + 0.6) * RATE)), np.arange(RATE // 2) / RATE
    for start_s, key in notes:
        hz = 440 * 2 ** ((key + semitones - 69) / 12)
        tone = sum(np.sin(2 * np.pi * k * hz * age) / k for k in range(1, 7))
        audio[int(start_s * pace * RATE) :][: len(age)] += 0.1 * tone * np.exp(-age / 0.12)
    return audio


def write_midi(path, notes, pace):
    events = [(t * pace + late, on, key) for t, key in notes for late, on in ((0, 80), (0.25, 0))]
    track, now = mido.MidiTrack(), 0
    for time_s, velocity, key in sorted(events):
        tick = round(960 * time_s)
        track.append(mido.Message("note_on", note=int(key), velocity=velocity, time=tick - now))
        now = tick
    mido.MidiFile(type=0, tracks=[track]).save(path)
    return path


@pytest.fixture
def reference(tmp_path):
    return write(tmp_path / "reference.wav", played(piece(1)), RATE)


def test_an_audio_take_is_moved_onto_the_reference_at_its_own_pitch(reference, tmp_path):
    take, out = write(tmp_path / "take.wav", played(piece(1), 1.2, -2), RATE), tmp_path / "out.flac"
    found = json.loads(trisect("align", reference, take, "--json", "--out", out).stdout)
    assert found["semitones"] == -2
    assert np.median(np.abs(np.array(found["take"]) / 1.2 - found["reference"])) < 0.02
    again = json.loads(trisect("align", reference, out, "--json").stdout)
    assert again["semitones"] == -2
    assert np.percentile(np.abs(np.subtract(again["take"], again["reference"])), 90) < 0.04
    assert "already done" in trisect("align", reference, take, "--out", out).stderr
    assert "--force" in trisect("align", take, reference, "--out", out, check=False).stderr


def test_a_take_that_fits_in_two_places_is_refused_until_one_is_chosen(tmp_path):
    verse, chorus = played(piece(1, 30)), played(piece(2, 30))
    song = write(tmp_path / "song.wav", np.concatenate([verse, chorus, verse[::-1], chorus]), RATE)
    take = write(tmp_path / "take.wav", played(piece(2, 30), 1.1), RATE)
    result = trisect("align", song, take, check=False)
    assert result.returncode == 1 and "--at" in result.stderr
    named = [float(word) for word in re.findall(r"\d+\.\d", result.stderr.split("starts at")[1])]
    assert named == pytest.approx([9.6, 28.8], abs=0.15)
    for start_s in named:
        found = json.loads(trisect("align", song, take, "--json", "--at", start_s + 1).stdout)
        assert found["reference"][0] == pytest.approx(start_s + 0.3, abs=0.2)
    assert "does not fit" in trisect("align", song, take, "--at", 60, check=False).stderr


def test_a_second_recorder_at_another_rate_is_matched_to_a_sample(reference, tmp_path):
    late = resample_poly(np.pad(played(piece(1)), (4000, 0)), 320, 147)
    take, out = write(tmp_path / "take.wav", late, 48_000), tmp_path / "out.wav"
    found = json.loads(trisect("align", reference, take, "--json", "--out", out).stdout)
    delays = np.subtract(found["take"], found["reference"])
    assert found["locked"] and delays * 48_000 == pytest.approx(4000 / RATE * 48_000, abs=0.5)
    assert np.array_equal(read(out)[0], read(take)[0][round(4000 * 320 / 147) :])
    assert "s later" in trisect("align", reference, take).stdout
    assert "s earlier" in trisect("align", take, reference).stdout


def test_a_midi_take_is_moved_too_and_a_broken_one_is_refused(reference, tmp_path):
    take, out = write_midi(tmp_path / "take.mid", piece(1), 0.8), tmp_path / "out.mid"
    trisect("align", reference, take, "--out", out)
    messages = list(mido.MidiFile(out))
    times = np.cumsum([message.time for message in messages])
    starts = times[[getattr(message, "velocity", 0) > 0 for message in messages]]
    assert starts == pytest.approx([note[0] for note in piece(1)], abs=0.05)
    take.write_bytes(take.read_bytes()[:-40])
    result = trisect("align", reference, take, check=False)
    assert result.returncode == 1 and "damaged or cut short" in result.stderr


def test_other_music_is_not_aligned_and_nothing_is_written(reference, tmp_path):
    other = write(tmp_path / "other.wav", played(piece(2)), RATE)
    result = trisect("align", reference, other, "--out", tmp_path / "out.wav", check=False)
    assert result.returncode == 1 and "not the same music" in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other.wav", "reference.wav"]


def test_the_thumbnail_is_the_chorus_and_is_written_with_its_scape_plot(tmp_path):
    sections = [played(piece(seed, 40))[: 12 * RATE] for seed in (1, 9, 2, 9, 3, 9)]
    song = write(tmp_path / "song.wav", np.concatenate(sections), RATE)
    flags = ["--json", "--only", "thumbnail", "--out", tmp_path]
    found = json.loads(trisect("analyze", song, *flags).stdout)["thumbnail"]
    assert found["start"] % 24 == pytest.approx(12, abs=2.5) and len(found["repeats"]) == 2
    excerpt = read(tmp_path / "song.thumbnail.wav")[0]
    assert len(excerpt) / RATE == pytest.approx(found["end"] - found["start"], abs=0.02)
    assert (tmp_path / "song.scape.png").read_bytes().startswith(b"\x89PNG")


def test_an_earlier_thumbnail_goes_when_the_file_now_has_none(tmp_path):
    flags = ["--only", "thumbnail", "--out", tmp_path, "--force"]
    trisect("analyze", write(tmp_path / "a.wav", np.tile(played(piece(1, 40)), 3), RATE), *flags)
    assert (tmp_path / "a.thumbnail.wav").exists()
    write(tmp_path / "a.wav", played(piece(1, 10)), RATE)
    (tmp_path / "a.scape.png").write_text("mine")
    assert trisect("analyze", tmp_path / "a.wav", *flags, check=False).returncode == 1
    assert (tmp_path / "a.thumbnail.wav").exists(), "a run that is refused changes nothing"
    (tmp_path / "a.scape.png").unlink()
    trisect("analyze", tmp_path / "a.wav", *flags)
    assert not (tmp_path / "a.thumbnail.wav").exists()


class Library:
    def __init__(self, root):
        self.folder, self.index = root / "songs", root / "index"
        self.folder.mkdir()
        for seed in range(4):
            write(self.folder / f"{seed}.wav", played(piece(seed)), RATE)
        self.clip = write(root / "clip.wav", played(piece(2))[7 * RATE : 12 * RATE], RATE)
        self.command = ["find", self.clip, self.folder, "--json", "--index", self.index]

    def search(self, *flags, **options):
        """Checks the answer, and returns what was said beside it."""
        result = trisect(*self.command, *flags, **options)
        best = json.loads(result.stdout)["matches"][0]
        assert best["file"].endswith("2.wav")
        assert best["start"] == pytest.approx(7, abs=1 if flags else 0.05)
        return result.stderr

    def sql(self, statement):
        with closing(sqlite3.connect(self.index, isolation_level=None)) as connection:
            return connection.execute(statement).fetchall()

    def count(self):
        return self.sql("SELECT count(*) FROM prints")[0][0]


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path)


def test_a_pitched_clip_is_found_only_as_a_version(library):
    write(library.clip, played(piece(2), 0.9, 2)[int(6.3 * RATE) :], RATE)
    assert json.loads(trisect(*library.command).stdout) == {"matches": []}
    assert library.search("--versions") == ""


def test_only_changed_files_are_read_again_and_unreadable_ones_are_named(library):
    assert library.search() == ""
    path = library.folder / "2.wav"
    whole, stat = path.read_bytes(), path.stat()
    library.sql("UPDATE prints SET digest = 0")
    assert library.search() == "" and library.sql("SELECT DISTINCT digest FROM prints") == [(0,)]
    # The same size and date do not hide a change.
    write(path, played(piece(7)), RATE)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert "2.wav" not in trisect(*library.command).stdout
    path.write_bytes(whole)
    (library.folder / "0.wav").unlink()
    (library.folder / "notes.mp3").write_text("no sound")
    assert "notes.mp3" in library.search() and library.count() == 3


def test_a_library_that_has_moved_is_not_listened_to_again(library, tmp_path):
    library.search()
    # With two entries' digests exchanged, only a search that trusts them names the other file.
    digests = dict(library.sql("SELECT CAST(substr(path, -5) AS TEXT), digest FROM prints"))
    for name, other in ("1.wav", "2.wav"), ("2.wav", "1.wav"):
        where = f"CAST(substr(path, -5) AS TEXT) = '{name}'"
        library.sql(f"UPDATE prints SET digest = {digests[other]} WHERE {where}")
    library.command[2] = library.folder.rename(tmp_path / "moved")
    found = json.loads(trisect(*library.command).stdout)["matches"][0]
    assert found["file"].endswith("1.wav") and library.count() == 4
    assert (found["clip_start"], found["clip_end"]) == pytest.approx((0, 5), abs=0.05)


def test_the_index_is_in_the_cache_folder_unless_another_place_is_named(library, tmp_path):
    trisect(*library.command[:3], env={"XDG_CACHE_HOME": str(tmp_path / "cache")})
    assert (tmp_path / "cache/trisect/index.sqlite").exists()


def test_a_damaged_or_older_index_is_rebuilt(library):
    library.search()
    whole = library.index.read_bytes()
    for damaged in whole[:5000], whole[:100] + bytes(len(whole)), whole[:-3000] + b"\x55" * 3000:
        library.index.write_bytes(damaged)
        library.search()
        assert library.count() == 4 and library.sql("PRAGMA integrity_check") == [("ok",)]
    library.sql("UPDATE prints SET landmarks = x'00'")
    library.search()
    library.sql("PRAGMA user_version = 0")
    library.search()
    assert library.sql("PRAGMA user_version") == [(201,)]


def test_a_file_that_is_not_ours_is_never_overwritten(library):
    library.sql("CREATE TABLE prints (theirs)")
    for contents in library.index.read_bytes(), b"a shopping list":
        library.index.write_bytes(contents)
        result = trisect(*library.command, check=False)
        assert result.returncode == 1 and "not a Trisect index" in result.stderr
        assert library.index.read_bytes() == contents


def test_a_full_disk_costs_only_the_index(library):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (16_384, 16_384))

    assert "cannot keep the index" in library.search(preexec_fn=limit)
    assert library.search() == "" and library.count() == 4


def test_runs_at_once_share_an_index_and_one_that_is_interrupted_leaves_it_whole(library):
    for number in range(40):
        (library.folder / f"x{number}.wav").write_bytes((library.folder / "1.wav").read_bytes())
    runs = [subprocess.Popen([TOOL, *library.command], stdout=subprocess.PIPE) for _ in range(3)]
    while not library.index.exists() or library.index.stat().st_size < 20_000:
        time.sleep(0.005)
    runs[0].send_signal(signal.SIGINT)
    outputs = [run.communicate()[0] for run in runs]
    assert outputs[1] == outputs[2] and b"2.wav" in outputs[1]
    assert library.search() == "" and library.count() == 44
