"""A batch can be run again or stopped, and never skips or replaces a file of the user's."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import mido
import numpy as np
import pytest
from conftest import PARTS, TOOL, music, read, trisect, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and names")


def song(path, seconds=0.1):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write(path, music(seconds), subtype="PCM_16")


def lengths(out, word="harmonic"):
    paths = sorted(out.rglob(f"*.{word}.*"))
    return {p.relative_to(out).as_posix(): read(p).shape[1] // 4410 for p in paths}


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "word", "coding"), [("separate", "harmonic", "wav"), ("render", "render", "flac")]
)
def test_a_library_is_mirrored_and_only_what_is_new_is_done(tmp_path, command, word, coding):
    library, out = tmp_path / "lib", tmp_path / "lib/out"
    song(library / "b/01.wav", 0.1), song(library / "...c/01.wav", 0.2)
    run = [command, library, "--out", out, "--format", coding]
    assert trisect(*run).stderr == ""
    before = dates(out)
    song(library / "a/01.wav", 0.3)
    assert "skipped 2 files" in trisect(*run).stderr
    expected = {"a": 3, "b": 1, "...c": 2}
    assert lengths(out, word) == {f"{k}/01.{word}.{coding}": v for k, v in expected.items()}
    assert before.items() <= dates(out).items()


def test_a_namesake_that_comes_later_leaves_the_first_its_name(tmp_path):
    run = ["separate", song(tmp_path / "lib/a.wav").parent, "--out", tmp_path / "out"]
    trisect(*run)
    song(tmp_path / "lib/a.flac", 0.2)
    assert "a.flac.*" in trisect(*run).stderr
    assert lengths(tmp_path / "out") == {"a.harmonic.wav": 1, "a.flac.harmonic.wav": 2}


def test_force_never_gives_two_inputs_one_name(tmp_path):
    first, second = song(tmp_path / "a/take.wav"), song(tmp_path / "b/take.wav", 0.2)
    trisect("separate", second, "--out", tmp_path / "out")
    trisect("separate", first, second, "--out", tmp_path / "out", "--force")
    assert lengths(tmp_path / "out") == {"take.harmonic.wav": 1, "take-2.harmonic.wav": 2}


def test_two_folders_with_the_same_names_are_kept_apart(tmp_path):
    folders = [song(tmp_path / f"{n}/01.wav", n / 10).parent for n in (1, 2)]
    song(tmp_path / "2/02.wav", 0.3)
    trisect("separate", *folders, "--out", tmp_path / "out")
    expected = {"1/01.harmonic.wav": 1, "2/01.harmonic.wav": 2, "2/02.harmonic.wav": 3}
    assert lengths(tmp_path / "out") == expected


def test_what_is_stale_is_never_taken_for_done_and_a_missing_stem_is_made_again(tmp_path):
    source, out = song(tmp_path / "a.wav"), tmp_path / "out"
    run, was = ["separate", source, "--out", out], source.stat()
    trisect(*run)
    (out / "a.residual.wav").unlink()
    assert trisect(*run).stderr == "" and len(list(out.iterdir())) == 3
    os.truncate(out / "a.residual.wav", 1000)
    assert "damaged" in trisect(*run, check=False).stderr
    result = trisect(*run, "--beta", 3, check=False)
    assert result.returncode == 1 and "other settings" in result.stderr
    write(source, -music(0.1), subtype="PCM_16")
    os.utime(source, ns=(was.st_atime_ns, was.st_mtime_ns))
    result = trisect(*run, check=False)
    assert result.returncode == 1 and "other audio" in result.stderr
    trisect(*run, "--force")
    assert abs(sum(read(out / f"a.{part}.wav") for part in PARTS) - read(source)).max() < 1e-6


def test_a_recording_that_is_named_like_a_stem_is_split_and_never_replaced(tmp_path):
    source, drums = song(tmp_path / "song.wav"), song(tmp_path / "song.drums.wav", 0.2)
    before = drums.read_bytes()
    trisect("separate", tmp_path, "--out", tmp_path)
    assert lengths(tmp_path) == {"song.harmonic.wav": 1, "song.drums.harmonic.wav": 2}
    for given in tmp_path, source:
        flags = "--out", tmp_path, "--split", "lead", "--force"
        result = trisect("separate", given, *flags, check=False)
        assert result.returncode == 1 and "song.drums.wav" in result.stderr
        assert drums.read_bytes() == before and not (tmp_path / "song.lead.wav").exists()


def test_outputs_are_inputs_once_they_are_given_alone_or_renamed(tmp_path):
    library = song(tmp_path / "lib/a.wav").parent
    trisect("separate", library, "--out", library / "stems")
    shutil.copy(library / "stems/a.percussive.wav", library / "stems/a.beat.wav")
    assert "left out 3 files" in trisect("render", library, "--out", tmp_path / "one").stderr
    assert list(lengths(tmp_path / "one", "render")) == ["a.render.wav", "stems/a.beat.render.wav"]
    trisect("render", library / "stems", "--out", tmp_path / "two")
    assert len(lengths(tmp_path / "two", "render")) == 4


def test_an_analysis_can_be_run_again_and_spares_the_users_own_midi_file(tmp_path):
    library, out = song(tmp_path / "lib/a/01.wav", 3).parents[1], tmp_path / "out"
    run = ["analyze", library, "--json", "--out", out]
    trisect(*run)
    before = dates(out)
    song(library / "b/01.wav", 2)
    result = trisect(*run)
    assert len(result.stdout.splitlines()) == 2 and "skipped 1 file," in result.stderr
    assert before.items() <= dates(out).items() and mido.MidiFile(out / "b/01.mid").length > 1
    trisect(*run, "--force")
    mido.MidiFile(tracks=[mido.MidiTrack()]).save(out / "a/01.mid")
    result = trisect(*run, "--force", check=False)
    assert result.returncode == 1 and mido.MidiFile(out / "a/01.mid").length == 0
    (out / "a/01.mid").unlink()
    (labels := out / "a/01.chords.lab").write_text("mine")
    assert trisect(*run, "--force", check=False).returncode == 1 and labels.read_text() == "mine"


@pytest.mark.parametrize(
    ("only", "suffix"),
    [
        ("pitch", "pitch.csv"),
        ("sections", "overview.png"),
        ("chords", "chords.lab"),
        ("beats", "mid"),
    ],
)
def test_force_replaces_an_analysis_only_as_trisect_wrote_them(tmp_path, only, suffix):
    source, output = song(tmp_path / "a.wav", 1), tmp_path / f"a.{suffix}"
    run = ["analyze", source, "--only", only, "--out", tmp_path, "--force"]
    trisect(*run)
    first = output.read_bytes()
    trisect("analyze", song(source, 2), "--only", "key", "--out", tmp_path, "--force")
    trisect(*run)
    assert output.read_bytes() != first
    output.write_bytes(edited := output.read_bytes() + b"\n")
    assert output.name in trisect(*run, check=False).stderr and output.read_bytes() == edited
    assert "skipped 1 file," in trisect(*run[:-1]).stderr and output.read_bytes() == edited


@pytest.mark.parametrize("flags", [[], ["--json"], ["--csv"], ["--only", "chords"]], ids=str)
def test_a_second_analysis_is_skipped_and_prints_and_warns_the_same(tmp_path, flags):
    source, out = song(tmp_path / "lib/a.wav", 3), tmp_path / "out"
    os.truncate(source, source.stat().st_size - 4000)
    first, second = (trisect("analyze", source.parent, "--out", out, *flags) for _ in "12")
    assert "truncated" in first.stderr and first.stderr in second.stderr
    assert first.stdout == second.stdout and "skipped 1 file," in second.stderr
    assert not any(b"lib" in path.read_bytes() for path in (out / ".trisect").iterdir())
    (out / "a.mid").unlink(), song(source.with_suffix(".flac"), 1)
    trisect("analyze", source.parent, "--out", out, *flags)
    assert sorted(path.name for path in out.glob("*.mid")) == ["a.flac.mid", "a.mid"]


def test_so_is_a_second_alignment_unless_the_reference_has_changed(tmp_path):
    reference, take = song(tmp_path / "a.wav", 3), song(tmp_path / "takes/b.wav", 3)
    os.truncate(take, take.stat().st_size - 4000)
    run = ["align", reference, take.parent, "--out", tmp_path / "out", "--at", 0]
    first, second = trisect(*run), trisect(*run)
    assert "truncated" in first.stderr and first.stderr in second.stderr
    assert first.stdout == second.stdout and "skipped 1 file," in second.stderr
    write(reference, np.pad(music(3), ((0, 0), (22_050, 0))))
    assert "--force" in trisect(*run, check=False).stderr


def test_a_file_that_cannot_be_read_is_not_passed_over_in_silence(tmp_path):
    song(tmp_path / "a.wav")
    (tmp_path / "b.wma").write_bytes(bytes(100))
    result = trisect("separate", tmp_path, "--out", tmp_path / "out", check=False)
    assert result.returncode == 1 and "b.wma" in result.stderr


def started(library, out):
    """A batch of 300 files, each an hour of silence: an unfinished header and a sparse gigabyte."""
    header = song(library / "0.wav").read_bytes().split(b"data")[0] + b"data\xff\xff\xff\xff"
    for name in range(300):
        (library / f"{name}.wav").write_bytes(header)
        os.truncate(library / f"{name}.wav", 1 << 28)
    process = subprocess.Popen([TOOL, "separate", library, "--out", out], stderr=subprocess.PIPE)
    while process.poll() is None and not any(p.stat().st_size for p in out.glob(".*.part")):
        time.sleep(0.005)
    return process


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_stopped_batch_prints_one_line_and_leaves_nothing(tmp_path, name):
    with started(tmp_path / "lib", tmp_path / "out") as process:
        # `timeout` sends its signal twice.
        process.send_signal(signal.Signals[name]), process.send_signal(signal.Signals[name])
        (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 128 + signal.Signals[name] and b"interrupted" in line
    assert not list((tmp_path / "out").iterdir())


@posix
def test_the_next_run_clears_what_a_killed_one_left_but_not_a_running_ones_files(tmp_path):
    out = tmp_path / "out"
    run = ["separate", song(tmp_path / "a.wav"), "--out", out, "--force"]
    with started(tmp_path / "lib", out) as process:
        parts = set(out.glob(".*.part"))
        trisect(*run)
        assert parts <= set(out.iterdir())
        process.kill()
    trisect(*run)
    assert not any(path.stat().st_size for path in out.glob(".*.part"))


@posix
def test_a_signal_ends_a_wait_for_a_pipe():
    with subprocess.Popen([TOOL, "analyze", "-"], stdin=subprocess.PIPE) as process:
        time.sleep(0.2)
        process.terminate()
        assert process.wait(10) != 0


@posix
def test_a_name_stays_text_in_a_terminal(tmp_path):
    name = "a\x1b[31m\x9b\u202e\nb"
    odd, bad = song(tmp_path / f"{name}.wav", 6), tmp_path / f"{name}.txt"
    bad.write_text("words")
    for words in (
        ["analyze", odd],
        ["analyze", odd, bad],
        ["analyze", odd, "--csv"],
        ["analyze", odd, odd, "--json", "--only", "key"],
        ["find", odd, tmp_path, "--index", tmp_path / "index"],
        ["align", odd, odd],
        ["separate", bad, "--out", tmp_path],
        ["render", odd, "--out", tmp_path, "--preset", bad],
    ):
        result = trisect(*words, check=False)
        said = result.stdout + result.stderr
        assert "[31m" in said or "--preset" in words, words
        assert not {*"\x1b\x9b\u202e"} & {*said} and "\nb." not in said, words
    lines = trisect("analyze", odd, odd, "--json", "--only", "key").stdout.splitlines()
    assert json.loads(lines[0])["file"] == str(odd)
