"""`trisect separate`: its sound, its errors, and the files that it leaves."""

import signal
import sys

import librosa
import numpy as np
import pytest
from conftest import music, peak_db, read, stems, trisect, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_the_plain_algorithm_matches_librosa(tmp_path):
    audio = music(3, channels=1)
    flags = "--window 2048 --hop 512 --time 0.355 --freq 660 --beta 2".split()
    found = stems(write(tmp_path / "in.wav", audio), *flags)
    for ours, theirs in zip(found, librosa.effects.hpss(audio, margin=2), strict=False):
        assert peak_db((ours - theirs)[:, 20_000:-20_000]) < peak_db(theirs) - 80


@pytest.mark.parametrize("flags", ["--balance -6", "--tilt 1", "--low-limit 300"])
def test_each_way_to_steer_the_split_moves_it_and_keeps_the_sum(tmp_path, flags):
    audio = music()
    source = write(tmp_path / "in.wav", audio)
    usual, steered = np.array(stems(source)), np.array(stems(source, *flags.split()))
    assert peak_db(steered - usual) > -60 and peak_db(steered.sum(axis=0) - audio) < -120


@pytest.mark.parametrize("mode", ["live", "studio"])
def test_the_stems_sum_to_the_input(tmp_path, mode):
    audio = music()
    assert peak_db(sum(stems(write(tmp_path / "in.wav", audio), "--mode", mode)) - audio) < -120


@pytest.mark.parametrize("command", ["separate", "analyze"])
@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (None, "cannot open"),
        (b"", "empty"),
        (b"just some words\n" * 50, "not audio"),
        (b"RIFF\4\0\0\0WAVE", "header"),
    ],
)
def test_a_bad_file_gets_one_line_naming_it_and_the_cause(tmp_path, command, contents, cause):
    if contents is not None:
        (tmp_path / "bad.wav").write_bytes(contents)
    result = trisect(command, tmp_path / "bad.wav", "--out", tmp_path / "out", check=False)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1 and "bad.wav" in line and cause in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "flags",
    [
        "--beta 0.5",
        "--beta nan",
        "--time -1",
        "--freq 9000",
        "--hardness 101",
        "--drum-focus 200",
        "--mode fast",
        "--window 2048",
        "--window 7 --hop 2",
        "--hop 2000 --window 2048",
        "--hop 1 --window 65536",
        "--drum-focus 50 --window 2048 --hop 512",
    ],
)
def test_a_bad_flag_gets_one_line(tmp_path, flags):
    source = write(tmp_path / "in.wav", music(0.1))
    result = trisect("separate", source, "--out", tmp_path / "out", *flags.split(), check=False)
    (line,) = result.stderr.splitlines()
    # Whether a plain layout fits in memory depends on the file's sample rate.
    assert result.returncode == (1 if "65536" in flags else 2)
    assert any(word.strip("-") in line for word in flags.split()[::2] + ["hop"])
    assert not (tmp_path / "out").exists()


def test_nothing_is_replaced_without_force_and_an_input_never_is(tmp_path):
    source, taken = write(tmp_path / "in.wav", music(0.2)), tmp_path / "in.residual.wav"
    trisect("separate", source, "--out", tmp_path)
    before = taken.read_bytes()
    write(source, music(0.1))
    assert "--force" in trisect("separate", source, "--out", tmp_path, check=False).stderr
    result = trisect("separate", source, taken, "--out", tmp_path, "--force", check=False)
    assert result.returncode == 1 and taken.read_bytes() == before
    trisect("separate", source, "--out", tmp_path, "--force")
    assert read(taken).shape == read(source).shape


def test_a_batch_goes_past_a_bad_file_and_keeps_namesakes_apart(tmp_path):
    (tmp_path / "b").mkdir()
    files = [write(tmp_path / "take.wav", music(0.1)), tmp_path / "missing.wav"]
    files.append(write(tmp_path / "b/take.wav", music(0.2)))
    result = trisect("separate", *files, "--out", tmp_path / "out", check=False)
    assert result.returncode == 1 and "missing.wav" in result.stderr and "take-2" in result.stderr
    lengths = [read(tmp_path / f"out/{name}.harmonic.wav").shape[1] for name in ["take", "take-2"]]
    assert lengths == [4410, 8820]


@posix
def test_a_full_disk_leaves_nothing(tmp_path):
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    source, out = write(tmp_path / "in.wav", music()), tmp_path / "out"
    result = trisect("separate", source, "--out", out, check=False, preexec_fn=limit)
    assert result.returncode == 1 and "cannot write" in result.stderr
    assert not list(out.iterdir())


def test_nan_in_a_file_is_a_warning(tmp_path):
    audio = music(0.5)
    audio[0, 100] = np.nan
    result = trisect("separate", write(tmp_path / "in.wav", audio), "--out", tmp_path)
    assert "NaN" in result.stderr and np.isfinite(read(tmp_path / "in.harmonic.wav")).all()
