"""Outputs keep their input's tags, cover, tempo, loop, markers, and place against a picture."""

import io
import struct
import subprocess

import imageio_ffmpeg
import mutagen
import numpy as np
import pytest
from conftest import music, read, stems, trisect, write
from encoded import ffmpeg
from mutagen.apev2 import APEv2
from PIL import Image

TAGS = {"title": "Chanson d'été", "artist": "The Test Tones", "album": "試験", "genre": "Pop"}
TAGGING = [word for name, value in TAGS.items() for word in ("-metadata", f"{name}={value}")]
CODINGS = [("wav", "wav"), ("wav24", "wav"), ("flac", "flac")]


def stem(path, coding="wav", suffix="wav"):
    result = trisect("separate", path, "--out", path.parent / coding, "--format", coding, "--force")
    assert result.stderr == ""
    return path.parent / coding / f"{path.stem}.residual.{suffix}"


def tags_by_ffmpeg(path):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-i", path, "-f", "ffmetadata", "-"]
    lines = subprocess.check_output(command, encoding="utf-8").splitlines()
    return {k.lower(): v for k, _, v in reversed([line.partition("=") for line in lines])}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((f"a.{kind}", "") for kind in ("flac", "mp3", "m4a", "ogg", "opus", "wav", "mka", "caf")),
        ("a.wav", "-rf64 always"),
        ("a.aiff", "-write_id3v2 1"),
        ("a.mov", ""),
        ("a.mp4", "-movflags use_metadata_tags"),
    ],
)
def test_tags_are_kept_from_every_format_in_every_format(tmp_path, name, options):
    source = write(tmp_path / "in.wav", music(0.3))
    path = ffmpeg(source, tmp_path / name, *TAGGING, *options.split())
    for coding in CODINGS:
        assert TAGS.items() <= tags_by_ffmpeg(stem(path, *coding)).items(), coding


@pytest.mark.parametrize("name", ["a.flac", "a.mp3"])
def test_the_cover_and_a_djs_tags_are_kept_and_the_mixs_loudness_is_not(tmp_path, name):
    Image.new("RGB", (8, 8), "red").save(cover := tmp_path / "cover.png")
    tags = {"BPM": "97.5", "ENERGY": "7", "REPLAYGAIN_TRACK_GAIN": "-9.1 dB"}
    options = [word for pair in tags.items() for word in ("-metadata", "=".join(pair))]
    picture = (
        "-i",
        cover,
        "-map",
        "0",
        "-map",
        "1",
        "-c:v",
        "copy",
        "-disposition:v",
        "attached_pic",
    )
    path = ffmpeg(write(tmp_path / "in.wav", music(0.3)), tmp_path / name, *picture, *options)
    wav, flac = mutagen.File(stem(path)), mutagen.File(stem(path, "flac", "flac"))
    for data in wav.tags.getall("APIC")[0].data, flac.pictures[0].data:
        assert Image.open(io.BytesIO(data)).getpixel((0, 0)) == (255, 0, 0)
    assert (wav["TBPM"], wav["TXXX:ENERGY"]) == ("98", "7")
    assert (flac["bpm"], flac["energy"]) == (["97.5"], ["7"])
    assert "replaygain" not in (wav.pprint() + flac.pprint()).lower()


@pytest.mark.parametrize("name", ["a.mka", "a.webm", "a.m4a", "a.mp3", "a.opus"])
def test_chapters_become_markers(tmp_path, name):
    chapter = "[CHAPTER]\nTIMEBASE=1/1000\nSTART={}\nEND={}\ntitle={}\n".format
    listing = tmp_path / "chapters.txt"
    listing.write_text(f";FFMETADATA1\n{chapter(0, 400, 'Intro')}{chapter(400, 1000, 'Drop')}")
    source = write(tmp_path / "in.wav", music(1, 48_000), 48_000)
    wav = stem(ffmpeg(source, tmp_path / name, "-i", listing, "-map_metadata", "1"))
    assert struct.unpack_from("<I", body_of(wav, b"cue "), 48) == (19_200,)
    assert b"Drop\0" in body_of(wav, b"LIST")


def test_a_cameras_title_is_kept_and_its_place_is_not(tmp_path):
    tags = "title=Gig", "author=Us", "location.ISO6709=+51.5-000.1/"
    options = [word for tag in tags for word in ("-metadata", f"com.apple.quicktime.{tag}")]
    options += ["-metadata", "location=+51.5-000.1/"]
    source = write(tmp_path / "in.wav", music(0.3))
    path = ffmpeg(source, tmp_path / "a.mov", "-movflags", "use_metadata_tags", *options)
    flac = mutagen.File(stem(path, "flac", "flac"))
    assert (flac["title"], flac["artist"]) == (["Gig"], ["Us"]) and "51.5" not in flac.pprint()


def test_an_ape_tags_cover_and_a_tags_several_values_are_kept(tmp_path):
    Image.new("RGB", (8, 8), "red").save(cover := tmp_path / "cover.png")
    path, tag = ffmpeg(write(tmp_path / "in.wav", music(0.3)), tmp_path / "a.mp3"), APEv2()
    tag["Cover Art (Front)"], tag["CRATE"] = b"cover.png\0" + cover.read_bytes(), ["Warm", "Late"]
    tag.save(path)
    flac = stem(path, "flac", "flac")
    assert mutagen.File(flac).pictures[0].data == cover.read_bytes()
    assert mutagen.File(flac)["crate"] == ["Warm", "Late"]
    assert mutagen.File(stem(flac))["TXXX:CRATE"].text == ["Warm", "Late"]


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Chanson d'été", "cp1252"), ("Café", "cp1252"), ("夜のドラムループ", "shift_jis")],
)
def test_a_wav_files_title_is_kept_in_the_encodings_of_windows(tmp_path, title, encoding):
    info = chunk(b"LIST", b"INFO" + chunk(b"INAM", title.encode(encoding) + b"\0"))
    path = with_chunks(write(tmp_path / "a.wav", music(0.1)), info)
    assert mutagen.File(stem(path, "flac", "flac"))["title"] == [title]


def test_a_title_that_is_cut_within_a_letter_loses_only_that_and_every_artist_is_kept(tmp_path):
    fields = [(b"INAM", "Привет мир".encode()[:-1]), (b"IART", b"One\0junk"), (b"IART", b"Two\0")]
    info = chunk(b"LIST", b"INFO" + b"".join(chunk(*field) for field in fields))
    flac = mutagen.File(
        stem(with_chunks(write(tmp_path / "a.wav", music(0.1)), info), "flac", "flac")
    )
    assert flac["title"][0].startswith("Привет ми") and flac["artist"] == ["One", "Two"]


def test_both_of_a_samples_loops_come_through_flac(tmp_path):
    loops = struct.pack("<12I", 0, 0, 100, 999, 0, 0, 1, 0, 2000, 2999, 0, 0)
    sampler = chunk(b"smpl", struct.pack("<9I", 0, 0, 22_675, 60, 0, 0, 0, 2, 0) + loops)
    path = with_chunks(write(tmp_path / "a.wav", music(0.1)), sampler)
    assert body_of(stem(stem(path, "flac", "flac")), b"smpl")[36:] == loops


def test_a_comment_with_no_language_is_kept(tmp_path):
    frame = b"COMM\0\0\0\x0a\0\0" + bytes(5) + b"Hello"
    tag = chunk(b"id3 ", b"ID3\3\0\0\0\0\0\x14" + frame)
    wav = stem(with_chunks(write(tmp_path / "a.wav", music(0.1)), tag))
    assert mutagen.File(wav).tags.getall("COMM")[0] == "Hello"


def chunk(name, body, order="<"):
    return name + struct.pack(f"{order}I", len(body)) + body + bytes(len(body) % 2)


def with_chunks(path, chunks, order="<"):
    data = path.read_bytes() + chunks
    path.write_bytes(data[:4] + struct.pack(f"{order}I", len(data) - 8) + data[8:])
    return path


def body_of(path, name):
    data, at = path.read_bytes(), 12
    while data[at : at + 4] != name:
        at += 8 + (struct.unpack_from("<I", data, at + 4)[0] + 1) // 2 * 2
    return data[at + 8 :][: struct.unpack_from("<I", data, at + 4)[0]]


def assert_loops_with_a_marker(wav):
    assert struct.unpack_from("<2I", body_of(wav, b"smpl"), 44) == (100, 39_999)
    assert struct.unpack_from("<I", body_of(wav, b"cue "), 24) == (22_050,)
    assert b"Drop\0" in body_of(wav, b"LIST")


def test_a_wav_loop_keeps_its_chunks_and_comes_through_flac(tmp_path):
    chunks = [
        chunk(b"acid", struct.pack("<IHHfIHHf", 4, 60, 0x8000, 0, 2, 4, 4, 120)),
        chunk(
            b"smpl", struct.pack("<15I", 0, 0, 22_675, 57, 0, 0, 0, 1, 0, 0, 0, 100, 39_999, 0, 0)
        ),
        chunk(b"cue ", struct.pack("<3I4s3I", 1, 7, 22_050, b"data", 0, 0, 22_050)),
        chunk(b"LIST", b"adtl" + chunk(b"labl", b"\7\0\0\0Drop\0")),
        chunk(b"iXML", b"<BWFXML><SCENE>12</SCENE></BWFXML>"),
    ]
    path = with_chunks(write(tmp_path / "a.wav", music(1)), b"".join(chunks))
    trisect("render", path, "--out", tmp_path)
    for output in stem(path), stem(path, "wav24"), tmp_path / "a.render.wav":
        assert all(one in output.read_bytes() for one in chunks)
    flac = stem(path, "flac", "flac")
    assert mutagen.File(flac)["bpm"] == ["120"]
    assert_loops_with_a_marker(stem(flac))


def test_an_apple_loop_keeps_its_tempo_loop_and_markers(tmp_path):
    marks = [(1, 22_050, b"Drop"), (2, 100, b"a"), (3, 40_000, b"b")]
    names = [struct.pack(">HIB", n, at, len(name)) + name for n, at, name in marks]
    chunks = [
        (b"MARK", b"\0\3" + b"".join(name + bytes(len(name) % 2) for name in names)),
        (b"INST", struct.pack(">6B7H", 57, 0, 0, 127, 1, 127, 0, 1, 2, 3, 0, 0, 0)),
        (b"basc", struct.pack(">2I5H", 1, 2, 60, 3, 4, 4, 1)),
    ]
    path = write(tmp_path / "a.aiff", music(1), subtype="PCM_16")
    wav = stem(with_chunks(path, b"".join(chunk(*one, ">") for one in chunks), ">"))
    assert_loops_with_a_marker(wav)
    assert struct.unpack_from("<I4xf", body_of(wav, b"acid"), 12) == (2, 120)


def test_a_start_time_comes_through_flac(tmp_path):
    options = "-write_bext 1 -metadata time_reference=123456789 -metadata description=Take"
    path = ffmpeg(write(tmp_path / "in.wav", music(0.1)), tmp_path / "a.wav", *options.split())
    assert body_of(stem(path), b"bext").startswith(b"Take\0")
    bext = body_of(stem(stem(path, "flac", "flac")), b"bext")
    assert struct.unpack_from("<Q", bext, 338) == (123_456_789,)


def video(path, *options):
    picture = "-v", "error", "-f", "lavfi", "-i", "color=s=64x64:d=3"
    subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), *picture, *map(str, options), path], check=True
    )
    return path


def click_s(path):
    total = sum(stems(path, "--mode", "live"))
    return np.argmax(abs(total[0]) > 0.2) / 48_000


def click_at(path, time_s):
    age = np.arange(96_000) / 48_000 - time_s
    return write(path, 0.6 * np.cos(6000 * age) * np.exp(-abs(age) / 0.006) * (age >= 0), 48_000)


@pytest.mark.parametrize("late_s", [0, 0.5, 1.7])
@pytest.mark.parametrize(
    "kind",
    """mov:pcm_s16le mp4:aac mp4:libopus mkv:aac mkv:flac webm:libopus webm:libvorbis
    ogv:libvorbis ogv:libopus""".split(),
)
def test_a_videos_sound_keeps_its_place_against_the_picture(tmp_path, kind, late_s):
    suffix, codec = kind.split(":")
    sound = "-itsoffset", late_s, "-i", click_at(tmp_path / "in.wav", 1), "-c:a", codec
    path = video(tmp_path / f"a.{suffix}", *sound, *["-c:v", "libtheora"] * (suffix == "ogv"))
    assert click_s(path) == pytest.approx(1 + late_s, abs=0.004)


def test_so_does_that_of_an_mp4_with_no_edit_list(tmp_path):
    sound = "-itsoffset", 0.5, "-i", click_at(tmp_path / "in.wav", 1)
    path = video(tmp_path / "a.mp4", *sound, "-bf", 0, "-movflags", "frag_keyframe+empty_moov")
    assert click_s(path) == pytest.approx(1.5, abs=0.004)


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
@pytest.mark.parametrize("chosen", [0, 1])
def test_of_two_sound_tracks_the_default_one_is_read(tmp_path, suffix, chosen):
    first, second = (click_at(tmp_path / f"{n}.wav", 0.5 + n) for n in (0, 1))
    options = ["-i", first, "-i", second, "-map", "0", "-map", "1", "-map", "2", "-c:a", "aac"]
    options += [f"-disposition:a:{chosen}", "default", f"-disposition:a:{1 - chosen}", "0"]
    found_s = click_s(video(tmp_path / f"a.{suffix}", *options))
    assert found_s == pytest.approx(0.5 + chosen, abs=0.004)


def test_an_mp4_that_was_cut_in_an_editor_plays_only_what_was_kept(tmp_path):
    source = write(tmp_path / "in.wav", music(3), subtype="PCM_16")
    data = bytearray(ffmpeg(source, tmp_path / "a.m4a", "-c:a", "alac").read_bytes())
    (movie_rate,) = struct.unpack_from(">I", data, data.rindex(b"mvhd") + 16)
    edits = [struct.pack(">3I", movie_rate, start, 1 << 16) for start in (0, 88_200)]
    at = data.rindex(b"elst")
    data[at + 8 : at + 24] = struct.pack(">I", 2) + b"".join(edits)
    for name in b"moov", b"trak", b"edts", b"elst":
        at = data.rindex(name) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + 12)
    (tmp_path / "a.m4a").write_bytes(data)
    expected = np.delete(read(source), slice(44_100, 88_200), axis=1)
    assert abs(sum(stems(tmp_path / "a.m4a")) - expected).max() < 1e-5
