"""Drum kits of recorded and synthesised pieces, tuned and damped a different way each time."""

from collections.abc import Iterator

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng, pick

from songs import LENGTH
from songs.library import Library

# The rows of a drum track, and the pieces in each.
KIT = {
    "kick": ["kick"],
    "snare": ["snare", "rim", "clap", "tom", "hand", "click", "first click"],
    "cymbals": ["hat", "open", "crash", "ride", "shaker"],
}
ROWS = {piece: row for row, pieces in enumerate(KIT.values()) for piece in pieces}
# These sound in the snare's row, and are not its hits.
UNNAMED = ("tom", "hand", "click", "first click")
LEVELS_DB = {"kick": 0, "snare": -2, "rim": -8, "clap": -5, "tom": -3, "hat": -16, "open": -12}
LEVELS_DB |= {"crash": -7, "ride": -13, "hand": -9, "shaker": -18, "click": 0, "first click": 0}
# The modes of an ideal circular membrane, relative to the lowest.
MEMBRANE = np.array([1, 1.59, 2.14, 2.30, 2.65, 2.92, 3.16, 3.50, 3.60, 4.06, 4.23, 4.83])

# Rows of time and strength for each piece.
Hits = dict[str, np.ndarray]
# The piece, the first sample and the sound.
Stroke = tuple[str, int, Audio]


def _membrane(rng: Rng, piece: str, is_machine: bool) -> Audio:
    """Modes whose pitch falls as they decay, and the noise of beater or snares."""
    (low_hz, high_hz), (short_s, long_s), noise_db = {
        "kick": ((36, 80), (0.025, 0.2), -18),
        "snare": ((140, 300), (0.025, 0.12), -6),
        "tom": ((65, 200), (0.06, 0.35), -18),
    }[piece]
    decay_s = fx.log_uniform(rng, short_s, long_s)
    time = np.arange(int((6 * decay_s + 0.2) * RATE), dtype=np.float32) / RATE
    sweep = fx.log_uniform(rng, 0.1 + is_machine * 0.3, 5.0 if piece == "kick" else 0.5)
    glide = 1 + sweep * np.exp(-time / (fx.log_uniform(rng, 0.006, 0.035) / min(sweep, 1) ** 0.7))
    phase = fx.audio(2 * np.pi * fx.log_uniform(rng, low_hz, high_hz) * np.cumsum(glide) / RATE)
    hit = np.sin(phase) * np.exp(-((time / decay_s) ** pick(rng, [1, 1 + 2 * is_machine])))
    upper_db = rng.uniform(-20, -3) - 25 * (is_machine and piece == "kick")
    for mode in MEMBRANE[1:] * rng.uniform(0.9, 1.1, len(MEMBRANE) - 1):
        ring_s = decay_s * fx.log_uniform(rng, 0.15, 0.8 if piece == "kick" else 2.0)
        level = fx.gain(upper_db + rng.normal(0, 5)) / mode * rng.choice([-1, 1])
        hit += level * np.sin(np.float32(mode) * phase) * np.exp(-time / ring_s)
    rattle_s = rng.uniform(0.03, 0.1) if piece == "snare" else fx.log_uniform(rng, 0.003, 0.025)
    rattle = fx.eq(fx.noise(rng, len(time)), fx.low_pass(fx.log_uniform(rng, 400, 12_000), 1))
    hit += fx.gain(noise_db + rng.normal(0, 5)) * fx.unit_rms(rattle) * np.exp(-time / rattle_s)
    if is_machine and rng.random() < 0.5:
        hit = np.tanh(fx.log_uniform(rng, 1, 4) * hit)
    return fx.audio(hit * np.minimum(1, np.linspace(5, 0, len(hit))))


def _swept_kick(rng: Rng) -> Audio:
    """A synthesiser's kick: a sine that starts as high as a tom or a snare, and dives."""
    hold_s, dive_s = fx.log_uniform(rng, 0.05, 0.5), fx.log_uniform(rng, 0.012, 0.08)
    time = np.arange(int(3 * hold_s * RATE)) / RATE
    end_hz = fx.log_uniform(rng, 32, 68)
    hz = end_hz * (fx.log_uniform(rng, 120, 600) / end_hz) ** np.exp(-time / dive_s)
    hz += pick(rng, [0, fx.log_uniform(rng, 300, 6000)]) * np.exp(-time / rng.uniform(0.001, 0.005))
    hit = np.sin(2 * np.pi * np.cumsum(hz) / RATE) * np.exp(-((time / hold_s) ** rng.uniform(1, 4)))
    click = fx.eq(fx.noise(rng, len(time)), fx.high_pass(fx.log_uniform(rng, 300, 5000), 1))
    hit += fx.gain(rng.uniform(-45, -8)) * click * np.exp(-time / fx.log_uniform(rng, 0.002, 0.03))
    hit = np.tanh(pick(rng, [0.3, fx.log_uniform(rng, 1, 8)]) * hit)
    return fx.audio(hit * np.minimum(1, np.linspace(5, 0, len(hit))))


def _hiss(rng: Rng, piece: str) -> Audio:
    """A drum machine's hi-hat."""
    decay_s = fx.log_uniform(rng, 0.008, 0.04) * (6 if piece == "open" else 1)
    time = np.arange(int(6 * decay_s * RATE)) / RATE
    noise = fx.eq(fx.noise(rng, len(time)), fx.high_pass(fx.log_uniform(rng, 2500, 9000), 2))
    return fx.audio(noise * np.exp(-time / decay_s))


def _layers(rng: Rng, library: Library, piece: str, is_machine: bool) -> list[Audio]:
    """One drum's strokes, from soft to loud."""
    if "click" in piece and rng.random() < 0.6:
        time = np.arange(RATE // 8) / RATE
        ring = np.exp(-time / fx.log_uniform(rng, 0.003, 0.03))
        return [fx.audio(np.sin(2 * np.pi * fx.log_uniform(rng, 300, 3000) * time) * ring)]
    if piece in ("hat", "open") and is_machine and rng.random() < 0.2:
        return [_hiss(rng, piece)]
    if piece == "kick" and rng.random() < (0.4 if is_machine else 0.04):
        return [_swept_kick(rng)]
    recorded = pick(rng, library.hits.get(piece, library.hits["rim"]))
    if piece in ("kick", "snare", "tom") and rng.random() < 0.33:
        hit, layer = _membrane(rng, piece, is_machine), recorded[-1]
        hit /= np.linalg.norm(hit)
        fx.add_at(hit, 0, layer * (rng.random() * rng.integers(2) / np.linalg.norm(layer)))
        return [hit]
    ratio = 2 ** rng.normal(-0.08 if piece == "kick" else 0, 0.18)
    return [fx.speed(hit, ratio) for hit in recorded]


def _strokes(rng: Rng, library: Library, piece: str, is_machine: bool) -> list[Audio]:
    """With unit energy. No two of a drummer's strokes are quite alike."""
    layers = _layers(rng, library, piece, is_machine)
    if len(layers) == 1 and not is_machine:
        layers = [fx.speed(layers[0], 1 + rng.normal(0, 0.012)) for _ in range(4)]
    length = max(map(len, layers)) + RATE // 20
    strokes = np.stack([fx.fit(layer, length) for layer in layers])
    if rng.random() < 0.25:
        strokes *= np.exp(-np.arange(length) / (rng.uniform(0.05, 0.4) * RATE))
    strokes = fx.eq(strokes, fx.tone_curve(rng, 3.5) + fx.high_pass(18, 2))
    return list(strokes / np.linalg.norm(strokes, axis=1, keepdims=True))


def strike(rng: Rng, library: Library, hits: Hits, is_machine: bool) -> Iterator[Stroke]:
    closings_s = np.sort(np.append(hits.get("hat", np.zeros((0, 2)))[:, 0], np.inf))
    for piece, rows in hits.items():
        count = 3 if piece in ("tom", "hand") else 1
        drums = [_strokes(rng, library, piece, is_machine) for _ in range(count)]
        level = fx.gain(LEVELS_DB[piece] + rng.normal(0, 3.5))
        for time_s, strength in rows:
            strokes = pick(rng, drums)
            layer = np.clip(strength + rng.normal(0, 0.2), 0, 0.99) * len(strokes)
            stroke = strokes[int(layer)] * np.float32(level * strength)
            stroke *= 1 if is_machine else fx.gain(rng.normal(0, 1.2))
            if piece == "open":
                open_s = closings_s[np.searchsorted(closings_s, time_s + 0.05)] - time_s
                stroke *= np.clip((open_s - np.arange(len(stroke)) / RATE) / 0.03 + 1, 0, 1)
            yield piece, int(time_s * RATE), stroke


def play(rng: Rng, library: Library, hits: Hits, is_machine: bool) -> Audio:
    """Returns a row for each part of `KIT`."""
    track = np.zeros((len(KIT), LENGTH), dtype=np.float32)
    for piece, start, stroke in strike(rng, library, hits, is_machine):
        fx.add_at(track[ROWS[piece]], start, stroke)
    return track
