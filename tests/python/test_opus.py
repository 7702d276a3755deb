"""Opus files read as FFmpeg's libopus reads them, and damage in them costs only what it must."""

import struct

import numpy as np
import pytest
from conftest import music, peak_db, read, stems, write
from encoded import ffmpeg, ogg_pages, seal, warnings

RATE, PACKET, PRE_SKIP = 48_000, 960, 312


def encode(folder, name, options="", audio=None):
    source = write(folder / "in.wav", music(4, RATE) if audio is None else audio, RATE)
    return ffmpeg(source, folder / name, "-c:a", "libopus", "-strict", "-2", *options.split())


def ours(path):
    return sum(stems(path, "--mode", "live"))


def libopus(path):
    command = path, path.with_name("libopus.wav"), "-c:a", "pcm_f32le", "-y"
    return read(ffmpeg(*command, decoder="libopus"))


def assert_same(found, expected):
    """FFmpeg takes 16-bit samples from libopus."""
    assert found.shape == expected.shape and peak_db(expected) > -30
    assert peak_db(found - expected) < -88


@pytest.mark.parametrize(
    "options",
    [
        "-b:a 510k",
        "-b:a 128k -frame_duration 2.5",
        "-b:a 64k -frame_duration 120",
        "-b:a 48k -vbr off -frame_duration 40",
        "-b:a 32k -application voip",
        "-b:a 24k -application voip -fec 1 -packet_loss 20",
        "-b:a 12k -application voip -frame_duration 60 -ac 1",
        "-b:a 6k -application voip -ac 1",
        "-mapping_family 1",
    ],
)
def test_every_mode_of_the_codec(tmp_path, options):
    path = encode(tmp_path, "a.opus", options)
    assert_same(ours(path), libopus(path))
    assert warnings(path) == ""


def test_a_master_that_decodes_to_over_full_scale_is_not_clipped(tmp_path):
    path = encode(tmp_path, "a.opus", audio=np.clip(12 * music(1, RATE), -1, 1))
    assert 0.5 < peak_db(ours(path)) < 6


@pytest.mark.parametrize(("gain_db", "pre_skip"), [(-12, PRE_SKIP), (3.5, 0), (0, 3840)])
def test_the_headers_gain_and_pre_skip(tmp_path, gain_db, pre_skip):
    path = encode(tmp_path, "a.opus")
    plain, pages = ours(path), ogg_pages(path)
    header = pages[0].index(b"OpusHead")
    struct.pack_into("<HIh", pages[0], header + 10, pre_skip, RATE, round(256 * gain_db))
    seal(pages[0])
    path.write_bytes(b"".join(pages))
    found, kept = ours(path), 4 * RATE - 3840
    assert found.shape[1] == 4 * RATE + PRE_SKIP - pre_skip
    assert_same(found[:, -kept:], 10 ** (gain_db / 20) * plain[:, -kept:])


def test_the_gain_in_an_mp4_header(tmp_path):
    path = encode(tmp_path, "a.mp4")
    plain, data = ours(path), bytearray(path.read_bytes())
    struct.pack_into(">h", data, data.index(b"dOps") + 12, -6 * 256)
    path.write_bytes(data)
    assert_same(ours(path), 10 ** (-6 / 20) * plain)


def test_each_link_of_a_chain_drops_its_own_pre_skip(tmp_path):
    first, second = (encode(tmp_path, f"{n}.opus", f"-serial_offset {n}") for n in (1, 2))
    (both := tmp_path / "both.opus").write_bytes(first.read_bytes() + second.read_bytes())
    assert_same(ours(both), np.hstack([ours(first), ours(second)]))


def test_silence_takes_the_very_place_of_a_lost_page(tmp_path):
    path = encode(tmp_path, "a.opus")
    whole, pages = ours(path), ogg_pages(path)
    start, end = (struct.unpack_from("<q", page, 6)[0] - PRE_SKIP for page in pages[2:4])
    path.write_bytes(b"".join(pages[:3] + pages[4:]))
    found = ours(path)
    assert "1.000 s of damaged audio" in warnings(path) and peak_db(found[:, start:end]) < -100
    assert_same(*(np.delete(x, slice(start, end + RATE // 2), axis=1) for x in (found, whole)))


def packets_in(path):
    """Where each packet lies in a file whose packets all have 160 bytes, and what it holds."""
    raw = ffmpeg(path, path.with_name("raw"), "-map", "0", "-c", "copy", "-f", "data").read_bytes()
    data = path.read_bytes()
    return [data.find(raw[start : start + 160]) for start in range(0, len(raw), 160)]


@pytest.mark.parametrize("name", ["a.webm", "a.mp4"])
def test_a_packet_that_cannot_be_decoded_becomes_silence_of_its_length(tmp_path, name):
    path = encode(tmp_path, name, "-b:a 64k -vbr off")
    whole, data, place = ours(path), bytearray(path.read_bytes()), packets_in(path)[50]
    # It claims 63 frames of 20 ms.
    data[place : place + 2] = b"\xff\x3f"
    path.write_bytes(data)
    found, start = ours(path), 50 * PACKET - PRE_SKIP
    assert "0.020 s of damaged audio" in warnings(path)
    assert peak_db(found[:, start : start + PACKET]) < -100
    assert_same(*(np.delete(x, slice(start, start + RATE // 2), axis=1) for x in (found, whole)))


@pytest.mark.parametrize("packet", [0, 1])
def test_damage_to_an_early_packet_puts_no_wrong_gap_in_the_rest(tmp_path, packet):
    """The first is shorter than the others, by the pre-skip."""
    path = encode(tmp_path, "a.webm", "-b:a 64k -vbr off")
    whole, data, place = ours(path), bytearray(path.read_bytes()), packets_in(path)[packet]
    data[place : place + 2] = b"\xff\x3f"
    path.write_bytes(data)
    assert abs(ours(path).shape[1] - whole.shape[1]) <= RATE // 1000


@pytest.mark.parametrize("mode", ["audio", "voip -cutoff 8000"])
def test_scrambled_packets_make_no_blast_and_what_follows_is_as_in_libopus(tmp_path, mode):
    path = encode(tmp_path, "a.webm", f"-b:a 64k -vbr off -application {mode}")
    data, rng = bytearray(path.read_bytes()), np.random.default_rng(1)
    for place in packets_in(path)[10:100]:
        data[place + 2 : place + 160] = rng.bytes(158)
    path.write_bytes(data)
    found, late = ours(path), slice(7 * RATE // 2, 4 * RATE)
    assert peak_db(found) < 24.1 and 0 <= found.shape[1] - 4 * RATE < PACKET
    assert peak_db(found[:, late] - libopus(path)[:, late]) < -50
