"""The files that DAWs and recorders write, made here by libsndfile and FFmpeg."""

import struct

import numpy as np
import pytest
import soundfile as sf
from conftest import ROOT, music, peak_db, read, stems, trisect, write
from encoded import ffmpeg, ogg_pages, seal, warnings

# Without these, the encoder puts its own noise in the place of the sound's.
EXACT_AAC = "-b:a", "256k", "-aac_pns", "0", "-cutoff", "22050"


def assert_reads_as(path, expected, limit_db=-120):
    total = sum(stems(path, "--mode", "live"))
    assert total.shape == expected.shape
    assert peak_db(total - expected) < limit_db


KINDS = {
    "WAV": "PCM_U8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ULAW ALAW",
    "WAVEX": "PCM_24 FLOAT ALAW",
    "RF64": "PCM_24 DOUBLE",
    "AIFF": "PCM_S8 PCM_U8 PCM_16 PCM_24 PCM_32 FLOAT DOUBLE ULAW ALAW",
    "CAF": "PCM_S8 PCM_16 PCM_24 FLOAT DOUBLE ULAW ALAC_16 ALAC_24",
    "FLAC": "PCM_16 PCM_24",
    "OGG": "VORBIS",
}
CASES = [
    (kind, subtype, "FILE") for kind, subtypes in KINDS.items() for subtype in subtypes.split()
]
CASES += [("WAV", "PCM_24", "BIG"), ("WAV", "FLOAT", "BIG")]
CASES += [("AIFF", "PCM_16", "LITTLE"), ("CAF", "PCM_24", "LITTLE")]


@pytest.mark.parametrize(("kind", "subtype", "endian"), CASES)
def test_a_file_reads_as_libsndfile_reads_it_whatever_its_name(tmp_path, kind, subtype, endian):
    path = tmp_path / "prise d'été 1.MP3"
    write(path, music(0.3)[:, :-1], format=kind, subtype=subtype, endian=endian)
    assert_reads_as(path, read(path), -100)
    assert warnings(path) == ""


@pytest.mark.parametrize(
    ("name", "codec", "limit_db"),
    [
        ("a.mp3", "libmp3lame", -25),
        ("a.m4a", "aac", -25),
        ("a.m4a", "alac", -100),
        ("a.caf", "alac", -100),
    ],
)
def test_encoder_padding_is_dropped_at_both_ends(tmp_path, name, codec, limit_db):
    time = np.arange(30_011) / 44_100
    sweep = 0.5 * np.sin(2 * np.pi * 1000 * time**2) * np.hanning(len(time))
    source = write(tmp_path / "in.wav", [sweep, -sweep])
    path = ffmpeg(source, tmp_path / name, "-c:a", codec, "-b:a", "256k")
    assert_reads_as(path, read(source), limit_db)
    assert warnings(path) == ""


@pytest.mark.parametrize("kind", ["WAVEX", "AIFF", "CAF"])
@pytest.mark.parametrize(("channels", "frames"), [(1, 5), (3, 3000), (32, 3000)])
def test_any_channel_count_and_length(tmp_path, kind, channels, frames):
    audio = music(0.1, channels=channels)[:, :frames]
    assert_reads_as(write(tmp_path / "in", audio, format=kind), audio)


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_stems_keep_the_channel_layout(tmp_path, name):
    source = write(tmp_path / "in.wav", music(0.1, channels=6))
    path = ffmpeg(source, tmp_path / name, "-af", "channelmap=channel_layout=6.0")
    assert_reads_as(path, read(source), -85)
    fmt = (tmp_path / "stems/a.residual.wav").read_bytes().split(b"fmt ")[1]
    assert struct.unpack_from("<I", fmt, 24) == (0x707,)


@pytest.mark.parametrize(
    ("layout", "channels", "mask"), [("2.1", 3, 0xB), ("3.0", 3, 0x7), ("6.0", 6, 0x707)]
)
def test_flac_stems_keep_the_channel_layout(tmp_path, layout, channels, mask):
    source = write(tmp_path / "in.wav", music(0.1, channels=channels))
    order = "|".join(map(str, range(channels)))
    path = ffmpeg(source, tmp_path / "a.wav", "-af", f"channelmap={order}:{layout}")
    trisect("separate", path, "--out", tmp_path, "--format", "flac")
    fmt = ffmpeg(tmp_path / "a.residual.flac", tmp_path / "b.wav").read_bytes().split(b"fmt ")[1]
    assert struct.unpack_from("<I", fmt, 24) == (mask,)


def test_broadcast_wav_keeps_its_place_on_the_timeline(tmp_path):
    source = write(tmp_path / "in.wav", music(0.1))
    options = ["-write_bext", "1", "-metadata", "time_reference=123456789", "-c:a", "pcm_s24le"]
    assert_reads_as(ffmpeg(source, tmp_path / "a.wav", *options), read(source))
    bext = (tmp_path / "stems/a.harmonic.wav").read_bytes().split(b"bext")[1]
    assert struct.unpack_from("<Q", bext, 342) == (123_456_789,)


@pytest.mark.parametrize("declared", [0, 4000, 0xFFFFFFFF])
def test_an_unfinished_header_yields_all_the_audio(tmp_path, declared):
    path = write(tmp_path / "in.wav", music(0.3), subtype="PCM_16")
    expected, whole = read(path), path.read_bytes()
    path.write_bytes(whole[:4] + bytes(4) + whole[8:40] + struct.pack("<I", declared) + whole[44:])
    assert_reads_as(path, expected)
    assert "unfinished" in warnings(path)


@pytest.mark.parametrize("name", ["a.wav", "a.aiff", "a.caf", "a.flac", "a.mp3", "a.ogg"])
def test_a_truncated_file_yields_what_is_there_with_a_warning(tmp_path, name):
    path = ffmpeg(write(tmp_path / "in.wav", music(6)), tmp_path / name)
    whole = sum(stems(path))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    assert "truncated" in warnings(path)
    part = sum(stems(path))
    assert 0.3 < part.shape[1] / whole.shape[1] < 0.6
    assert peak_db(part - whole[:, : part.shape[1]]) < -100


@pytest.mark.parametrize("name", ["a.flac", "a.ogg"])
def test_damage_becomes_silence_and_what_follows_keeps_its_place(tmp_path, name):
    path = ffmpeg(write(tmp_path / "in.wav", music(8)), tmp_path / name)
    whole, data = sum(stems(path)), bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 2000] = bytes(2000)
    path.write_bytes(data)
    assert "became silence" in warnings(path) and "truncated" not in warnings(path)
    mended = sum(stems(path))
    assert mended.shape == whole.shape and peak_db((mended - whole)[:, -44_100:]) < -100


def test_a_bad_vorbis_packet_of_any_length_leaves_a_matroska_file_in_time(tmp_path):
    clicks = 0.2 * music(2) + 0.7 * (np.arange(88_200) % 4410 == 0)
    path = ffmpeg(write(tmp_path / "in.wav", clicks), tmp_path / "a.webm", "-c:a", "libvorbis")
    copy = "-map", "0", "-c", "copy", "-f"
    raw = ffmpeg(path, tmp_path / "raw", *copy, "data").read_bytes()
    lines = ffmpeg(path, tmp_path / "list", *copy, "framecrc").read_text().splitlines()
    starts = np.cumsum([int(line.split(",")[4]) for line in lines if line[0] != "#"])
    data, length = path.read_bytes(), sum(stems(path, "--mode", "live")).shape[1]
    for start in starts[40:56]:
        damaged = bytearray(data)
        # This bit marks a header, which may not come among the audio.
        damaged[data.index(raw[start : start + 16])] |= 1
        path.write_bytes(damaged)
        assert abs(sum(stems(path, "--mode", "live")).shape[1] - length) <= 45


def restamp(page, samples):
    page[6:14] = struct.pack("<q", struct.unpack_from("<q", page, 6)[0] + samples)
    seal(page)


def test_ogg_pages_that_are_stamped_early_or_late_are_not_damage(tmp_path):
    path = ffmpeg(write(tmp_path / "in.wav", music(8)), tmp_path / "a.ogg")
    expected, pages = read(path), ogg_pages(path)
    for page, jitter in zip(pages[3:-1], [448, -448, 0, 1024, -64], strict=False):
        restamp(page, jitter)
    path.write_bytes(b"".join(pages))
    assert "silence" not in warnings(path)
    assert_reads_as(path, expected, limit_db=-100)


def test_silence_takes_the_very_place_of_a_lost_ogg_page(tmp_path):
    path = ffmpeg(write(tmp_path / "in.wav", music(8)), tmp_path / "a.ogg")
    expected, pages = read(path), ogg_pages(path)
    start, end = (struct.unpack_from("<q", page, 6)[0] for page in pages[3:5])
    path.write_bytes(b"".join(pages[:4] + pages[5:]))
    found = sum(stems(path))
    assert peak_db(found[:, start : end - 2048]) < -100
    assert peak_db(np.delete(found - expected, slice(start, end + 2048), axis=1)) < -100


def test_an_mp3_is_read_past_a_length_that_is_a_guess_or_only_its_first_part(tmp_path):
    busy_then_calm = np.append(np.random.default_rng(1).normal(0, 0.2, 44_100), np.zeros(220_500))
    source = write(tmp_path / "in.wav", busy_then_calm)
    guessed = ffmpeg(source, tmp_path / "guessed.mp3", "-q:a", "2", "-write_xing", "0")
    joined = tmp_path / "joined.mp3"
    joined.write_bytes(2 * ffmpeg(source, tmp_path / "one.mp3").read_bytes())
    for path, seconds in (guessed, 6), (joined, 12):
        assert seconds <= stems(path)[0].shape[1] / 44_100 < seconds + 0.1


@pytest.mark.parametrize(
    "tail", [b"LIST" + struct.pack("<I", 3000) + b"x" * 3000, bytes(4096)], ids=["tags", "zeros"]
)
def test_what_follows_a_finished_wav_of_odd_length_is_not_audio(tmp_path, tail):
    path = write(tmp_path / "in.wav", music(0.1, channels=1)[:, :4001], subtype="PCM_24")
    expected = read(path)
    path.write_bytes(path.read_bytes()[: 44 + 3 * 4001] + tail)
    assert_reads_as(path, expected)
    assert warnings(path) == ""


@pytest.mark.parametrize(
    ("channels", "rate", "cause"),
    [(33, 44_100, "33 channels"), (1, 999, "999 Hz"), (1, 10**9, "Hz")],
)
def test_what_is_past_the_limits_is_refused(tmp_path, channels, rate, cause):
    sf.write(tmp_path / "in.wav", np.zeros((10, channels)), rate)
    result = trisect("separate", tmp_path / "in.wav", "--out", tmp_path, check=False)
    assert result.returncode == 1 and cause in result.stderr and "outside" in result.stderr


@pytest.mark.parametrize("kind", ["WAVEX", "RF64", "AIFF", "CAF"])
def test_a_damaged_header_never_crashes(tmp_path, kind):
    whole = write(tmp_path / "whole", music(0.01), format=kind).read_bytes()
    rng, paths = np.random.default_rng(1), [tmp_path / str(index) for index in range(60)]
    for path in paths:
        damaged = np.frombuffer(whole, dtype="u1").copy()
        damaged[rng.integers(4, 110, 3)] = rng.choice([0, 1, 127, 255], 3)
        path.write_bytes(damaged.tobytes())
    result = trisect("separate", *paths, "--out", tmp_path / "out", "--mode", "live", check=False)
    assert result.returncode in (0, 1) and "panicked" not in result.stderr


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.opus", ""),
        ("a.webm", ""),
        ("a.mp4", "-c:a libopus -strict -2"),
        ("a.webm", "-c:a libvorbis"),
        ("a.mka", "-c:a flac"),
        ("a.mkv", "-c:a aac"),
        *(("a.mov", f"-c:a pcm_{kind}") for kind in "s16be s24be s24le s32be f32be f64be".split()),
        ("a.mov", "-c:a alac"),
        ("a.webm", "-live 1"),
        ("a.w64", "-c:a pcm_s24le"),
        ("a.m4a", "-movflags frag_keyframe+delay_moov -frag_duration 300000"),
    ],
)
def test_what_video_tools_write_starts_on_time(tmp_path, name, options):
    audio = music(1, 48_000)
    path = ffmpeg(write(tmp_path / "in.wav", audio, 48_000), tmp_path / name, *options.split())
    total = sum(stems(path, "--mode", "live"))
    assert 0 <= total.shape[1] - 48_000 < 1024 and warnings(path) == ""
    assert np.corrcoef(total[0, :48_000], audio[0])[0, 1] > 0.97


def test_the_padding_that_itunes_records_is_dropped(tmp_path):
    audio = music(1)
    path = ffmpeg(
        write(tmp_path / "in.wav", audio), tmp_path / "a.m4a", *EXACT_AAC, "-use_editlist", "0"
    )

    def box(kind, body):
        return struct.pack(">I", 8 + len(body)) + kind + body

    text = b" 00000000 00000400 00000000 %016X 00000000" % 44_100
    fields = (b"mean", b"\0\0\0\0com.apple.iTunes"), (b"name", b"\0\0\0\0iTunSMPB")
    tag = box(
        b"----", b"".join(box(*one) for one in (*fields, (b"data", b"\0\0\0\1\0\0\0\0" + text)))
    )
    data = bytearray(path.read_bytes() + tag)
    # These boxes all end with the file.
    for kind in b"moov", b"udta", b"meta", b"ilst":
        start = data.rindex(kind) - 4
        struct.pack_into(">I", data, start, len(data) - start)
    path.write_bytes(data)
    total = sum(stems(path, "--mode", "live"))
    assert total.shape == audio.shape and np.corrcoef(total[0], audio[0])[0, 1] > 0.97


def test_a_tag_after_a_flac_file_is_no_damage(tmp_path):
    path = write(tmp_path / "a.flac", music(1), subtype="PCM_16")
    audio, plain = read(path), path.read_bytes()
    ape = b"APETAGEX" + struct.pack("<IIII8x", 2000, 32, 0, 0)
    for tag in b"TAG" + bytes(125), ape, ape + b"TAG" + bytes(125):
        path.write_bytes(plain + tag)
        assert_reads_as(path, audio)
        assert warnings(path) == ""


@pytest.mark.parametrize("name", ["he-aac.aac", "he-aac-v2.aac"])
@pytest.mark.parametrize("suffix", ["aac", "m4a", "mka"])
def test_he_aac_is_read_at_its_full_rate_with_its_treble(tmp_path, name, suffix):
    """They are `music(0.5)` from Fraunhofer's encoder. Only their packets say that they are HE."""
    path = ffmpeg(ROOT / "tests/fixtures" / name, tmp_path / f"a.{suffix}", "-c", "copy")
    expected = read(ffmpeg(path, tmp_path / "ffmpeg.wav", "-c:a", "pcm_f32le"))
    assert_reads_as(path, expected, -80)
    assert sf.info(tmp_path / "stems/a.harmonic.wav").samplerate == 44_100 and warnings(path) == ""


def test_mono_aac_is_read_and_surround_aac_is_refused_for_its_channels(tmp_path):
    source = write(tmp_path / "in.wav", music(1, channels=1))
    assert_reads_as(ffmpeg(source, tmp_path / "mono.m4a", *EXACT_AAC), read(source), -15)
    result = trisect("analyze", ffmpeg(source, tmp_path / "six.m4a", "-ac", "6"), check=False)
    assert result.returncode == 1 and "6 channels" in result.stderr
