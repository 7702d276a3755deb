"""Drum tracks: a random kit of sampled and synthesised pieces, playing a random groove."""

import effects as fx
import numpy as np
from effects import CLIP, RATE, Audio, Rng
from sources import (
    DRUM_CHANNEL,
    HYDROGEN,
    SONIC_PI,
    SOUNDFONTS,
    Note,
    Phrase,
    recordings,
    render,
)

Hits = dict[str, list[Audio]]

GENERAL_MIDI_KEYS = {
    "kick": [35, 36],
    "snare": [37, 38, 39, 40],
    "tom": [41, 45, 48],
    "hat": [42, 44, 54, 70],
    "cymbal": [46, 49, 51, 53, 57],
}
KITS = [0, 2, 4, 6, 8, 11, 14, 16, 18, 24, 25, 32, 35, 40]
SONIC_PI_NAMES = {
    "kick": ["bd_*", "drum_bass*", "*_kick*"],
    "snare": ["sn_*", "*_snare*", "perc_snap*"],
    "tom": ["drum_tom*", "tabla_ghe[12]*"],
    "hat": ["drum_cymbal_closed*", "drum_cymbal_pedal*"],
    "cymbal": ["drum_cymbal_[hos]*", "drum_splash*"],
}
COLOMBO_NAMES = {
    "kick": ["bassdrum*"],
    "snare": ["snare*", "stick*"],
    "tom": ["tom*"],
    "hat": ["hihat-closed*"],
    "cymbal": ["crash*", "hihat-*open*"],
}
# The modes of an ideal circular membrane, relative to the lowest.
MEMBRANE = np.array([1, 1.59, 2.14, 2.30, 2.65, 2.92, 3.16, 3.50, 3.60, 4.06, 4.23, 4.83])


def sampled_hits(kits: list[int]) -> Hits:
    hits: Hits = {}
    for piece, keys in GENERAL_MIDI_KEYS.items():
        phrases = [Phrase(kit, [Note(0, 1.5, key, 110)]) for kit in kits for key in keys]
        rendered = [
            row for font in SOUNDFONTS for row in render(font, phrases, 80_000, DRUM_CHANNEL)
        ]
        recorded = recordings(SONIC_PI, *SONIC_PI_NAMES[piece])
        recorded += 2 * recordings(HYDROGEN / "ColomboAcousticDrumkit", *COLOMBO_NAMES[piece])
        # The soundfont kits share many samples, so the recordings count double.
        hits[piece] = [trimmed(hit) for hit in rendered + 2 * recorded if hit.any()]
    return hits


def loops() -> list[Audio]:
    return recordings(SONIC_PI, "loop_amen_full*", "loop_breakbeat*", "loop_perc*", "loop_tabla*")


def trimmed(hit: Audio) -> Audio:
    loud = np.flatnonzero(np.abs(hit) > 0.02 * np.abs(hit).max())
    body = hit[max(0, loud[0] - 20) :][: 2 * (loud[-1] - loud[0]) + 2000][: 2 * RATE]
    return fx.audio(body * np.minimum(1, np.linspace(5, 0, len(body))))


def synthesised(rng: Rng, piece: str) -> Audio:
    """Membrane modes whose pitch falls as they decay, and the noise of beater or snares."""
    (low_hz, high_hz), (short_s, long_s), noise_db = {
        "kick": ((34, 80), (0.025, 0.2), -18),
        "snare": ((140, 300), (0.025, 0.12), -6),
        "tom": ((65, 200), (0.06, 0.35), -18),
    }[piece]
    decay_s = fx.log_uniform(rng, short_s, long_s)
    time = np.arange(int((6 * decay_s + 0.2) * RATE), dtype=np.float32) / RATE
    sweep = fx.log_uniform(rng, 0.1, 3.0 if piece == "kick" else 0.4)
    glide = 1 + sweep * np.exp(-time / (fx.log_uniform(rng, 0.006, 0.03) / min(sweep, 1) ** 0.7))
    phase = fx.audio(2 * np.pi * fx.log_uniform(rng, low_hz, high_hz) * np.cumsum(glide) / RATE)
    hit = np.sin(phase) * np.exp(-time / decay_s)
    upper_db = rng.uniform(-20, -3)
    for mode in MEMBRANE[1:] * rng.uniform(0.9, 1.1, len(MEMBRANE) - 1):
        ring_s = decay_s * fx.log_uniform(rng, 0.15, 0.8 if piece == "kick" else 2.0)
        level = fx.gain(upper_db + rng.normal(0, 5)) / mode * rng.choice([-1, 1])
        hit += level * np.sin(np.float32(mode) * phase) * np.exp(-time / ring_s)
    rattle_s = rng.uniform(0.03, 0.1) if piece == "snare" else fx.log_uniform(rng, 0.003, 0.025)
    rattle = fx.eq(fx.noise(rng, len(time)), fx.low_pass(fx.log_uniform(rng, 400, 8000), 1))
    hit += fx.gain(noise_db + rng.normal(0, 5)) * fx.unit_rms(rattle) * np.exp(-time / rattle_s)
    return fx.audio(hit * np.minimum(1, np.linspace(5, 0, len(hit))))


def _piece(rng: Rng, hits: Hits, piece: str) -> Audio:
    """One drum, retuned, damped and equalised, with unit energy."""
    hit = hits[piece][rng.integers(len(hits[piece]))]
    hit = fx.speed(hit, 2 ** rng.normal(-0.15 if piece == "kick" else 0, 0.22))
    if piece in ("kick", "snare", "tom") and rng.random() < 0.5:
        layer = hit * (rng.random() * rng.integers(2) / np.linalg.norm(hit))
        hit = synthesised(rng, piece)
        hit /= np.linalg.norm(hit)
        fx.add_at(hit, 0, layer)
    if rng.random() < 0.25:
        hit = fx.audio(hit * np.exp(-np.arange(len(hit)) / (rng.uniform(0.05, 0.4) * RATE)))
    hit = fx.eq(np.pad(hit, (0, 2000)), fx.tone_curve(rng, 4) + fx.high_pass(18, 2))
    return fx.audio(hit / np.linalg.norm(hit))


def _groove(rng: Rng) -> dict[str, np.ndarray]:
    """For each piece, the chance of a hit on each sixteenth of a bar."""
    step = np.arange(16)
    kick = rng.random(16) < np.where(step % 2, 0.06, 0.2) * rng.uniform(0, 2)
    kick |= step % rng.choice([2, 4, 8, 16], p=[0.05, 0.25, 0.55, 0.15]) == 0
    backbeat = [step % 8 == 4, step % 4 == 2, step == 8][rng.choice(3, p=[0.75, 0.12, 0.13])]
    pulse = step % rng.choice([1, 2, 4], p=[0.2, 0.55, 0.25]) == 0
    riding = rng.random() < 0.35
    return {
        "kick": 0.95 * kick + 0.01,
        "snare": 0.95 * backbeat + rng.choice([0.01, 0.1]),
        "hat": pulse * (0.1 if riding else 0.95),
        "cymbal": 0.95 * pulse * (step % 2 == 0) if riding else 0.3 * (step == 0) + 0.01,
        "tom": 0.9 * pulse if rng.random() < 0.08 else np.full(16, 0.01),
    }


def track(rng: Rng, hits: Hits, grid_s: np.ndarray) -> Audio:
    """Plays on `grid_s`, the times of the sixteenths."""
    levels_db = {"kick": 0, "snare": -2, "hat": -17, "cymbal": -10, "tom": -1}
    chances = {piece: np.resize(bar, len(grid_s)) for piece, bar in _groove(rng).items()}
    for _ in range(rng.poisson(0.6)):
        start = rng.integers(len(grid_s))
        chances[rng.choice(["snare", "tom"])][start : start + rng.integers(3, 12)] = 0.85
    result, looseness_s = np.zeros(CLIP, dtype=np.float32), rng.uniform(0, 0.012)
    for piece, chance in chances.items():
        times = grid_s[rng.random(len(grid_s)) < chance]
        if len(times) == 0 or rng.random() < 0.07:
            continue
        hit = _piece(rng, hits, piece) * fx.gain(levels_db[piece] + rng.normal(0, 4))
        ratios = [0.8, 1, 1.25] if piece == "tom" else 1 + rng.normal(0, 0.01, 3)
        takes = [fx.speed(hit, ratio) for ratio in ratios]
        for time in times + rng.normal(0, looseness_s, len(times)):
            fx.add_at(
                result, int(time * RATE), takes[rng.integers(3)] * fx.gain(rng.normal(0, 2.5))
            )
    return result
