"""Damage moves nothing in time, and no time is lost without a word."""

import numpy as np
import pytest
from conftest import music, read, trisect, write
from encoded import ffmpeg

RATE = 48_000
# Each kind, and whether the length of a loss in it can be known.
KINDS = {
    "a.webm": ("-cluster_time_limit 1000", True),
    "b.webm": ("-c:a libvorbis -cluster_time_limit 1000", True),
    "a.mka": ("-c:a flac -cluster_time_limit 1000", True),
    "a.m4a": ("-aac_pns 0 -movflags +faststart", True),
    "b.m4a": ("-c:a alac -movflags +faststart", True),
    "a.mp3": ("-b:a 128k -write_xing 0", True),
    "b.mp3": ("-q:a 2", True),
    "c.mp3": ("-q:a 2 -write_xing 0", False),
    "a.aac": ("-aac_pns 0", False),
    "a.flac": ("", True),
    "a.ogg": ("", True),
    "a.opus": ("", True),
}
# These state no length, so nothing shows what is missing at either end.
UNCOUNTED = "a.mp3", "c.mp3", "a.aac"


def decoded(path):
    """The samples as the tool reads them, and what it says."""
    flags = "--out", path.parent, "--force", "--set", "Bypass=On"
    said = trisect("render", path, *flags).stderr
    return read(path.with_suffix(".render.wav"))[0], said


@pytest.fixture
def encoded(tmp_path, name):
    noise = np.random.default_rng(2).normal(0, 0.05, 8 * RATE) * np.linspace(0.2, 1, 8 * RATE)
    source = write(tmp_path / "in.wav", music(8, RATE) + noise, RATE, subtype="PCM_16")
    return ffmpeg(source, tmp_path / name, *KINDS[name][0].split())


def lateness(found, whole):
    """The samples by which a stretch near the end of `found` is out."""
    start = min(len(found), len(whole)) - 12_000
    piece, around = (np.diff(x) for x in (found[start:][:4000], whole[start - 3000 :][:10_000]))
    likeness = np.correlate(around, piece) / np.linalg.norm(piece) ** 2
    assert likeness.max() > 0.5
    return 3000 - likeness.argmax()


@pytest.mark.parametrize("fill", ["zeros", "junk"])
@pytest.mark.parametrize("name", KINDS)
def test_what_follows_damage_keeps_its_place_or_is_not_given(encoded, name, fill):
    (whole, said), data = decoded(encoded), encoded.read_bytes()
    assert said == ""
    for seed, (share, size) in enumerate([(0.2, 4096), (0.33, 700), (0.45, 12_000)]):
        start, rng = int(share * len(data)), np.random.default_rng(seed)
        damage = rng.bytes(size) if fill == "junk" else bytes(size)
        encoded.write_bytes(data[:start] + damage + data[start + size :])
        found, said = decoded(encoded)
        is_whole = abs(len(found) - len(whole)) <= 2048
        assert is_whole or ("truncated or damaged" in said and not KINDS[name][1]), (share, said)
        # Matroska's timestamps are in milliseconds.
        assert abs(lateness(found, whole)) <= 48 * name.endswith(("webm", "mka")), (share, said)


@pytest.mark.parametrize("name", KINDS)
def test_a_truncated_file_gives_what_is_there(encoded, name):
    whole, data = decoded(encoded)[0], encoded.read_bytes()
    for share in 0.5, 0.95:
        encoded.write_bytes(data[: int(share * len(data))])
        found, said = decoded(encoded)
        assert share - 0.16 < len(found) / len(whole) < share + 0.1 and lateness(found, whole) == 0
        assert "truncated" in said or name in UNCOUNTED


@pytest.mark.parametrize("name", [name for name in KINDS if name not in ("a.ogg", "a.opus")])
def test_damage_to_the_first_packets_moves_nothing_or_is_told(encoded, name):
    """An Ogg file is refused for it. Vorbis's first timestamp, which is lost, is -3 ms."""
    whole, data = decoded(encoded)[0], encoded.read_bytes()
    first = {"m4a": b"mdat", "webm": b"\x1f\x43\xb6\x75", "mka": b"\x1f\x43\xb6\x75"}
    start = data.index(first.get(encoded.suffix[1:], b"")) + 20
    start = {"flac": 8300, "mp3": 440}.get(encoded.suffix[1:], start)
    encoded.write_bytes(data[:start] + bytes(4096) + data[start + 4096 :])
    found, said = decoded(encoded)
    assert ("early" in said and name in UNCOUNTED) or abs(lateness(found, whole)) <= 144, said


def test_a_fragmented_mp4_that_stops_at_damage_says_so(tmp_path):
    options = "-movflags frag_keyframe+empty_moov -frag_duration 1000000".split()
    path = ffmpeg(write(tmp_path / "in.wav", music(4)), tmp_path / "a.m4a", *options)
    data = path.read_bytes()
    start = data.index(b"moof", len(data) // 2) - 4
    path.write_bytes(data[:start] + bytes(64) + data[start + 64 :])
    assert "truncated or damaged" in decoded(path)[1]
    start = data.index(b"moof") - 4
    path.write_bytes(data[:start] + bytes(64) + data[start + 64 :])
    assert "damaged before its first audio" in trisect("analyze", path, check=False).stderr


def test_an_mp4_whose_index_was_cut_off_is_refused_for_that(tmp_path):
    path = ffmpeg(write(tmp_path / "in.wav", music(2)), tmp_path / "a.m4a")
    path.write_bytes(path.read_bytes()[:20_000])
    result = trisect("analyze", path, check=False)
    assert result.returncode == 1 and "truncated" in result.stderr


@pytest.mark.parametrize("name", ["a.webm", "a.m4a"])
def test_packets_that_a_recorder_dropped_leave_a_gap(encoded, name):
    dropping = "-c", "copy", "-bsf:a", r"noise=drop=between(n\,100\,129)"
    found, said = decoded(ffmpeg(encoded, encoded.with_stem("gap"), *dropping))
    assert abs(lateness(found, decoded(encoded)[0])) <= 48 and "became silence" in said
