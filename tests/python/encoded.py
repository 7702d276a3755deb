"""Makes compressed files with FFmpeg, and takes Ogg files apart."""

import struct
import subprocess

import imageio_ffmpeg
from conftest import trisect


def ffmpeg(source, target, *options, decoder=None):
    reading = ["-c:a", decoder] if decoder else []
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *reading, "-i", source]
    subprocess.run([*command, *options, target], check=True)
    return target


def warnings(path):
    return trisect("separate", path, "--out", path.parent / "stems", "--force").stderr


def ogg_pages(path):
    return [bytearray(b"OggS" + page) for page in path.read_bytes().split(b"OggS")[1:]]


def seal(page):
    """Gives a page that has been changed its new checksum."""
    page[22:26], checksum = bytes(4), 0
    for byte in page:
        checksum ^= byte << 24
        for _ in range(8):
            checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
    page[22:26] = struct.pack("<I", checksum)
