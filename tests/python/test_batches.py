"""Folders, pipes, tables, the stems' formats, and the tool's own help."""

import csv
import hashlib
import json
import re
import subprocess

import numpy as np
import pytest
import soundfile as sf
from conftest import PARTS, TOOL, music, peak_db, read, trisect, write


@pytest.fixture
def album(tmp_path):
    (tmp_path / "album/disc 2").mkdir(parents=True)
    for name in "=1+1.wav", "disc 2/b, live.WAV", ".hidden.wav":
        write(tmp_path / "album" / name, music(5), format="WAV")
    (tmp_path / "album/cover.jpg").write_text("a picture")
    return tmp_path / "album"


def test_a_folder_is_separated_and_its_stems_are_not_taken_for_songs_next_time(album):
    assert trisect("separate", album, "--out", album).stderr == ""
    assert "left out 6 files" in trisect("separate", album, "--out", album, "--force").stderr
    expected = [f"{name}.{part}.wav" for name in ("=1+1", "disc 2/b, live") for part in PARTS]
    assert sorted(album.rglob("[!.]*.*.wav")) == [album / name for name in expected]


def test_many_files_give_a_table_or_csv_or_a_json_line_each(album):
    table = trisect("analyze", album).stdout.splitlines()
    assert len(table) == 3 and all("C major" in row and "120." in row for row in table[1:])
    text = trisect("analyze", "=1+1.wav", "disc 2", "--csv", cwd=album).stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["file"] for row in rows] == ["./=1+1.wav", "disc 2/b, live.WAV"]
    assert [float(row["tempo"]) for row in rows] == pytest.approx([120, 120], abs=1)
    lines = trisect("analyze", album, "--json", "--only", "key").stdout.splitlines()
    assert [json.loads(line)["file"].endswith("WAV") for line in lines] == [False, True]


@pytest.mark.parametrize("kind", ["WAV", "FLAC"])
def test_a_pipe_is_read_like_a_file(tmp_path, kind):
    path = write(tmp_path / "in", music(0.5), format=kind, subtype="PCM_24")
    subprocess.run([TOOL, "separate", "-", "--out", tmp_path], input=path.read_bytes(), check=True)
    assert peak_db(sum(read(tmp_path / f"stdin.{part}.wav") for part in PARTS) - read(path)) < -120


@pytest.mark.parametrize(("coding", "suffix"), [("wav24", "wav"), ("flac", "flac")])
def test_stems_of_24_bits_share_a_lower_gain_and_never_clip(tmp_path, coding, suffix):
    flags = ["--out", tmp_path, "--format", coding, "--force"]
    assert trisect("separate", write(tmp_path / "in.wav", music(0.5)), *flags).stderr == ""
    paths = [tmp_path / f"in.{part}.{suffix}" for part in PARTS]
    assert {sf.info(path).subtype for path in paths} == {"PCM_24"}
    assert peak_db(sum(map(read, paths)) - music(0.5)) < -120
    said = trisect("separate", write(tmp_path / "in.wav", 9 * music(0.5)), *flags).stderr
    gain = 10 ** (-float(re.search(r"([\d.]+) dB lower", said)[1]) / 20)
    assert peak_db(sum(map(read, paths)) - gain * 9 * music(0.5)) < -115
    assert -0.11 < max(peak_db(read(path)) for path in paths) <= 0


@pytest.mark.parametrize(
    ("channels", "rate", "frames"),
    [(1, 44_100, 1), (2, 48_000, 4), (2, 11_025, 4100), (1, 96_000, 4352), (6, 8000, 600_000)],
)
def test_a_flac_file_has_the_samples_of_a_wav_file_and_their_checksum(
    tmp_path, channels, rate, frames
):
    rng, time = np.random.default_rng(1), np.arange(frames)
    kinds = [rng.choice([-1, 1], (channels, frames)), np.sin(time / 40), 0, time % 3000 == 0]
    audio = np.choose(time // 6000 % 4, kinds)
    command = "render", write(tmp_path / "in.wav", audio, rate), "--set", "Bypass=On", "--format"
    for coding in "wav24", "flac":
        assert trisect(*command, coding, "--out", tmp_path).stderr == ""
    wav, flac = tmp_path / "in.render.wav", tmp_path / "in.render.flac"
    assert np.array_equal(read(flac), read(wav)) and sf.info(flac).samplerate == rate
    samples = wav.read_bytes().split(b"data", 1)[1][4:][: 3 * audio.size]
    assert flac.read_bytes()[26:42] == hashlib.md5(samples).digest()


@pytest.mark.parametrize("parts", [["lead", "drums", "backing"], ["kick", "snare", "cymbals"]])
def test_a_split_names_its_stems_and_refuses_shapes_flags(tmp_path, parts):
    path, split = write(tmp_path / "in.wav", music(1)), "lead" if "lead" in parts else "kit"
    command = ["separate", path, "--out", tmp_path, "--split", split]
    trisect(*command)
    assert peak_db(sum(read(tmp_path / f"in.{part}.wav") for part in parts) - music(1)) < -120
    assert trisect(*command, "--beta", "3", check=False).returncode == 2


@pytest.mark.parametrize("flags", [[], ["--split", "kit"]], ids=str)
def test_voice_only_is_refused_where_it_would_do_nothing(tmp_path, flags):
    path = write(tmp_path / "in.wav", music(0.5))
    result = trisect("separate", path, "--out", tmp_path, "--voice-only", *flags, check=False)
    assert result.returncode == 2 and "--voice-only" in result.stderr
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("mode", ["Live", "Studio"])
@pytest.mark.parametrize("split", ["Shape", "Lead", "Kit"])
def test_separate_has_the_plugins_defaults(tmp_path, split, mode):
    path, word = write(tmp_path / "in.wav", music()), {"Shape": "harmonic", "Kit": "kick"}
    trisect("separate", path, "--out", tmp_path, "--split", split.lower(), "--mode", mode.lower())
    controls = f"Split={split}", f"Mode={mode}", "Harmonic Solo=On"
    trisect("render", path, "--out", tmp_path, *(f"--set={control}" for control in controls))
    stem = read(tmp_path / f"in.{word.get(split, 'lead')}.wav")
    assert peak_db(stem - read(tmp_path / "in.render.wav")) < -100


def test_refine_changes_shape_and_is_refused_where_no_network_runs(tmp_path):
    command = ["separate", write(tmp_path / "in.wav", music(1)), "--out", tmp_path, "--force"]

    def percussive(*flags):
        trisect(*command, *flags)
        return read(tmp_path / "in.percussive.wav")

    assert np.array_equal(percussive(), percussive("--refine", 100))
    assert peak_db(percussive() - percussive("--refine", 0)) > -30
    textbook = ["--window", 1024, "--hop", 256]
    assert np.array_equal(percussive(*textbook), percussive(*textbook, "--refine", 0))
    result = trisect(*command, *textbook, "--refine", 50, check=False)
    assert result.returncode == 2 and "--refine" in result.stderr


def test_completions_and_the_man_page_know_every_command():
    script = trisect("completions", "bash").stdout
    ask = "COMP_WORDS=(trisect find --v); COMP_CWORD=2; _trisect trisect --v find; echo $COMPREPLY"
    assert subprocess.check_output(["bash", "-c", f"{script}\n{ask}"]) == b"--versions\n"
    page = trisect("man").stdout
    assert all(f".SH {name}" in page for name in ("SEPARATE", "RENDER", "ANALYZE", "ALIGN", "FIND"))
