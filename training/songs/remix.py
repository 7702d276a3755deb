"""Mixes a new clip for every number, from the corpora of voices and of bands."""

from dataclasses import dataclass
from pathlib import Path

import effects as fx
import modes
import numpy as np
import shards
from effects import Audio, Rng, pick
from scipy import ndimage

from songs import FRAMES, HOP, RATE, corpus, mix_bus, singers

# A clip's frames of 10 ms, and its samples.
CLIP_FRAMES = 864
CLIP_LENGTH = CLIP_FRAMES * HOP
# Real bands have more bass than the generated ones, and real drums more body.
BASS_SHELF = 1 / (1 + (fx.CURVE_HZ / 220) ** 2)
BODY_BELL = np.exp(-0.5 * np.log2(fx.CURVE_HZ / 140) ** 2)


@dataclass(frozen=True)
class Shares:
    """How much of a recipe's clips are of each special kind."""

    # Only the backing, the drums or the two of them play.
    solo: float = 0
    # Only an instrument's line plays.
    lone_line: float = 0
    # The backing is unsteady.
    wavering: float = 0
    # Each part is at one of three points of the stereo image.
    three_point: float = 0


@dataclass
class Remix:
    """Each sound is its mid and its side."""

    mix: Audio
    lead: Audio
    drums: Audio
    # The lead's pitch, as in `Truth`.
    pitch: np.ndarray
    voice_only: bool

    @property
    def stereo(self) -> Audio:
        """The mix's left and right."""
        mid, side = self.mix
        return np.stack([mid + side, mid - side])


def _placed(rng: Rng, sound: Audio) -> Audio:
    """Mostly in the middle. Some are panned, widened, or out of phase."""
    mid, side = sound
    kind = rng.choice(5, p=[0.74, 0.05, 0.07, 0.05, 0.09])
    pan = [rng.normal(0, 0.02), rng.normal(0, 0.3), pick(rng, [-1, 1]), 0, 0][kind]
    if kind == 3:
        late = np.roll(mid, rng.integers(100, 900))
        return fx.audio(np.stack([mid + late, mid - late + 2 * side]) / 2)
    return fx.audio(np.stack([side, mid] if kind == 4 else [mid, side + np.float32(pan) * mid]))


def _on_three_points(rng: Rng, sound: Audio) -> Audio:
    """Hard left, in the middle or hard right, as on early stereo records."""
    pan = pick(rng, [-1, 0, 0, 1])
    return fx.audio(np.outer([1, pan], sound[0]) / np.hypot(1, pan))


def _wavering(rng: Rng, sound: Audio) -> Audio:
    """A chorus pedal, a vibrato or a worn tape. Without it, only voices would be unsteady."""
    hz, cents = fx.log_uniform(rng, 0.4, 7), fx.log_uniform(rng, 4, 30)
    sweep = np.sin(2 * np.pi * np.cumsum(hz * (1 + 0.15 * singers.wander(rng, 30))) * HOP / RATE)
    depth = cents / 1731 * RATE / (2 * np.pi * hz)
    delays = singers.per_sample(rng.uniform(0, 500) + depth * (1 + sweep[:CLIP_FRAMES]))
    samples = np.arange(CLIP_LENGTH)
    copy = np.stack([np.interp(samples - delays, samples, row) for row in sound])
    dry = pick(rng, [0, 1, 1, 2])
    return fx.audio((dry * sound + copy) / np.hypot(dry, 1))


def _sustain(drums: np.ndarray) -> float:
    """The share of the energy under 350 Hz that lasts as a held note does."""
    levels = np.abs(modes.STUDIO.spectra(drums, 250, 220)[:, :32])
    held = np.minimum(levels, ndimage.median_filter(levels, (13, 1)))
    return float(np.sum(held**2) / (np.sum(levels**2) + 1e-9))


class Remixer:
    def __init__(self, vocals: Path, backings: Path) -> None:
        self.vocals, self.bands = shards.load(vocals, "audio"), shards.load(backings, "audio")
        self.sung, self.played = (
            [truth.pitch for truth in corpus.truths(folder)] for folder in (vocals, backings)
        )
        # A sixth of the drum tracks ring longer than real ones, or are loops with a bass in them.
        driest = np.argsort([_sustain(rows[2]) for rows in self.bands]).tolist()
        self.kits = sorted(driest[: len(driest) - len(driest) // 6])

    def clip(self, rng: Rng, shares: Shares) -> Remix:
        song, first = int(rng.integers(len(self.bands))), int(rng.integers(FRAMES - CLIP_FRAMES))

        def source(chance: float) -> int:
            """With this chance a part is from the same song, and so in its key and time."""
            return song if rng.random() < chance else int(rng.integers(len(self.bands)))

        def track(rows: np.ndarray, decibels: float, curve: np.ndarray) -> Audio:
            level = np.std(fx.audio(rows[0, ::32])) + 1
            sound = fx.audio(rows[:, first * HOP :][:, :CLIP_LENGTH]) / level
            shaped = fx.eq(sound, curve)
            unit = (sound[0].std() + 1e-9) / (shaped[0].std() + 1e-9)
            return fx.audio(shaped * np.float32(unit * fx.gain(decibels)))

        def with_side(mid: Audio, side_db: float) -> Audio:
            return np.stack([mid[0], np.roll(mid[0], rng.integers(160, 1500)) * fx.gain(side_db)])

        silence = np.zeros((2, CLIP_LENGTH), dtype=np.float32)
        backing = drums = voice = line = silence
        has_voice, has_band = rng.random() < 0.68, rng.random() < 0.96
        has_backing, has_drums = has_band & (rng.random(2) < [0.96, 0.82])
        has_line = rng.random() < (0.25 if has_voice else 0.7 if has_band else 1)
        if rng.random() < shares.solo:
            has_backing, has_drums = pick(rng, [(True, False), (False, True), (True, True)])
            has_voice = has_line = False
        # A kind with no share draws no number, so it leaves the other recipes' clips as they are.
        if shares.lone_line and rng.random() < shares.lone_line:
            has_voice, has_backing, has_drums, has_line = False, False, False, True
        if has_backing:
            curve = fx.tone_curve(rng, 2) + rng.normal(5, 5) * BASS_SHELF
            backing = track(self.bands[song][::3], 0, curve)
            backing[1] = fx.unit_rms(backing[1]) * fx.gain(min(rng.normal(-6, 4), 0))
            backing = _wavering(rng, backing) if rng.random() < shares.wavering else backing
        if has_drums:
            curve = fx.tone_curve(rng, 2) + rng.normal(2, 3) * BODY_BELL
            drummer = song if song in self.kits and rng.random() < 0.55 else pick(rng, self.kits)
            kit = track(self.bands[drummer][2:3], rng.normal(-2.5, 4), curve)
            drums = with_side(kit, rng.uniform(-30, -9))
        singer, player = source(0.5), source(0.6)
        if has_voice:
            voice = track(self.vocals[singer], rng.normal(-2.5, 3.5), fx.tone_curve(rng, 1.5))
            voice[1] *= fx.gain(min(rng.normal(-4, 5), 0))
            voice = _placed(rng, voice)
        voice_only = rng.random() < 0.68
        if has_line:
            level_db = rng.normal((-7 if voice_only else -12) if has_voice else -2, 3.5)
            line = track(self.bands[player][1:2], level_db, fx.tone_curve(rng, 2))
            line = _placed(rng, with_side(line, rng.uniform(-35, -6)))
        if shares.three_point and rng.random() < shares.three_point:
            parts = backing, drums, voice, line
            backing, drums, voice, line = (_on_three_points(rng, part) for part in parts)

        lead, pitch = silence, np.zeros(FRAMES)
        if has_voice:
            lead, pitch = voice, self.sung[singer]
        elif not voice_only and has_line:
            lead, pitch = line, self.played[player]
        mix, lead, drums = _mastered(rng, np.stack([backing + drums + voice + line, lead, drums]))
        return Remix(mix, lead, drums, pitch[first:][:CLIP_FRAMES], voice_only)


def _mastered(rng: Rng, sounds: Audio) -> Audio:
    """Takes the mix, and parts of it that are to be treated alike."""
    if rng.random() < 0.3:
        sounds[0, 0] += np.resize(mix_bus.noise(rng), CLIP_LENGTH) * fx.gain(rng.uniform(-70, -32))
    if rng.random() < 0.4:
        sounds *= fx.compressor_gain(rng, sounds[0, 0])
    if rng.random() < 0.12:
        # A low sample rate.
        rows = fx.eq(sounds.reshape(-1, CLIP_LENGTH), fx.low_pass(pick(rng, [7600, 10_500]), 30))
        sounds = rows.reshape(sounds.shape)
    if rng.random() < 0.18:
        sounds[:, 1] = 0
    # One channel of the whole mix may be inverted.
    return sounds[:, ::-1] if rng.random() < 0.04 else sounds
