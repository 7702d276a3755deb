"""Generates finished-sounding songs whose stems, notes, chords, key and beats are known."""

from effects import RATE

# The analysers' own hop, 10 ms.
HOP = RATE // 100
FRAMES = 2048
LENGTH = FRAMES * HOP
SECONDS = LENGTH / RATE
