"""The shapes of Live and of Studio's first pass at 44.1 kHz, as crates/separation has them."""

from dataclasses import dataclass

import numpy as np
from effects import RATE

BANDS = 48


def _hann(length: int) -> np.ndarray:
    return np.sin(np.pi * np.arange(length) / length) ** 2


@dataclass(frozen=True)
class Mode:
    name: str
    window: int
    hop: int
    lookahead: int
    # The bins, from 0 Hz up, that the loss judges as a waveform, and that are filtered.
    low: int
    filtered: int
    # What that network hears around a bin, as (frames later, bins above).
    neighbours: tuple[tuple[int, int], ...]

    @property
    def inputs(self) -> int:
        return (4 + self.lookahead) * BANDS

    @property
    def past(self) -> int:
        return max(-later for later, _ in self.neighbours)

    @property
    def bins(self) -> np.ndarray:
        """The bins that the loss looks at: all the low ones, and a sample of the rest."""
        spaced = np.geomspace(self.low, self.window * 19_000 / RATE, 64).round()
        return np.append(np.arange(self.low), spaced).astype(int)

    @property
    def windows(self) -> tuple[np.ndarray, np.ndarray]:
        """For analysis, and for synthesis over the newest samples."""
        if self.lookahead:
            return _hann(self.window), _hann(self.window) / 1.5
        rise, short = self.window - self.hop, _hann(2 * self.hop)
        analysis = np.sqrt(np.append(_hann(2 * rise)[:rise], short[self.hop :]))
        return analysis, short / analysis[-len(short) :]


_LIVE_NEIGHBOURS = (0, -2), (0, -1), (0, 1), (0, 2), (-1, 0), (-2, 0), (-4, 0), (-6, 0)
_STUDIO_NEIGHBOURS = (0, -1), (0, 1), (-2, 0), (-1, 0), (1, 0), (2, 0), (3, 0), (5, 0)
LIVE = Mode("live", 2048, 256, 0, 48, 16, _LIVE_NEIGHBOURS)
STUDIO = Mode("studio", 4096, 1024, 5, 80, 32, _STUDIO_NEIGHBOURS)
MODES = [LIVE, STUDIO]
