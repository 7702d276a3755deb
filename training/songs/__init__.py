"""Generates finished-sounding songs whose chords, key, beats and melody are known."""

# The analysers' own rate and hop.
RATE, HOP = 16_000, 160
FRAMES = 2048
LENGTH = FRAMES * HOP
SECONDS = LENGTH / RATE
