"""The separator's STFTs and bands at the training rate, as crates/separation has them."""

import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from effects import RATE, Audio, audio
from scipy import fft

BANDS = 48
BASE_HOP = 180
# At a DAW's rates the base hop is 5.82 ms, so the bins are narrower than here. A band must play
# this many semitones sharp for its notes to fall in the bins that they have there.
SHARPNESS = float(12 * np.log2(5.82e-3 * RATE / BASE_HOP))


def _hann(length: int) -> np.ndarray:
    return np.sin(np.pi * np.arange(length) / length) ** 2


def overlap_add(frames: jax.Array, overlap: int) -> jax.Array:
    """Each hop that the frames complete, from the first in which all of its frames are there."""
    whole = len(frames) - overlap + 1
    pieces = enumerate(reversed(jnp.split(frames, overlap, axis=-1)))
    return sum((piece[age:][:whole] for age, piece in pieces), jnp.float32(0))


@dataclass(frozen=True)
class Mode:
    name: str
    window: int
    hop: int
    lookahead: int

    @cached_property
    def windows(self) -> tuple[Audio, Audio]:
        """For analysis, and for synthesis over the newest samples."""
        if self.lookahead:
            return audio(_hann(self.window)), audio(_hann(self.window) / 1.5)
        rise, short = self.window - self.hop, _hann(2 * self.hop)
        analysis = np.sqrt(np.append(_hann(2 * rise)[:rise], short[self.hop :]))
        return audio(analysis), audio(short / analysis[-len(short) :])

    @cached_property
    def late_synthesis(self) -> Audio:
        """Shape's window in Studio: a Hann that skips a fine hop at each end."""
        skipped = self.hop // 4
        taper = np.pad(_hann(self.window - 2 * skipped), skipped)
        overlap = (taper * self.windows[0]).reshape(-1, self.hop).sum(axis=0)
        return audio(taper / np.resize(overlap, self.window))

    @cached_property
    def hz(self) -> np.ndarray:
        return np.asarray(fft.rfftfreq(self.window, 1 / RATE))

    def triangles(self, count: int) -> Audio:
        """The weight of each bin in each of so many bands."""
        places = (10 * count / BANDS * np.log1p((self.hz - 20) / 150)).clip(0, count - 1)
        return audio(np.maximum(0, 1 - np.abs(places - np.arange(count)[:, None])))

    @cached_property
    def bands(self) -> Audio:
        return self.triangles(BANDS)

    def spectra(self, samples: np.ndarray, first: int = 0, count: int | None = None) -> np.ndarray:
        """The frames that are due in some of the rows of a network's inputs."""
        count = samples.shape[-1] // self.hop if count is None else count
        start = (first + 1 - self.lookahead) * self.hop - self.window
        piece = audio(samples[..., max(start, 0) : start + (count - 1) * self.hop + self.window])
        piece = np.pad(piece, [*[(0, 0)] * (piece.ndim - 1), (max(-start, 0), 0)])
        frames = np.lib.stride_tricks.sliding_window_view(piece, self.window, axis=-1)
        return np.asarray(fft.rfft(frames[..., :: self.hop, :] * self.windows[0]))

    def played_energy(self, spectra: jax.Array, decimation: int) -> jax.Array:
        """From the low bins as (frame, clip, bin) to each clip's energy after overlap-add, scaled
        so that a steady sound's is that of its bins."""
        analysis, synthesis = self.windows
        times = np.arange(self.window - len(synthesis), self.window, decimation)
        waves = np.exp(2j * np.pi * np.outer(np.arange(spectra.shape[-1]), times) / self.window)
        waves[0] /= 2
        scale = np.sqrt(2 * decimation * np.mean(analysis**2) / self.hop)
        waves = (scale * waves * synthesis[::decimation]).astype(np.complex64)
        frames = spectra.real @ waves.real - spectra.imag @ waves.imag
        played = overlap_add(frames, len(synthesis) // self.hop)
        return jnp.sum(played**2, axis=(0, 2)) * len(frames) / len(played)

    def network_inputs(self, tools: Path, words: list[object], *signals: np.ndarray) -> Audio:
        """Runs the training-rows program, whose usage explains the words."""
        command = [str(word) for word in (tools / "training-rows", self.name, *words)]
        given = b"".join(audio(signal).tobytes() for signal in signals)
        return np.frombuffer(subprocess.check_output(command, input=given), dtype=np.float32)


LIVE = Mode("live", 8 * BASE_HOP, BASE_HOP, 0)
STUDIO = Mode("studio", 16 * BASE_HOP, 4 * BASE_HOP, 5)
STUDIO_FINE = Mode("studio", 4 * BASE_HOP, BASE_HOP, 20)
STUDIO_KIT = Mode("studio", 8 * BASE_HOP, 2 * BASE_HOP, 6)
