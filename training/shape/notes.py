"""Pitched tracks, in their three parts: the notes, the attacks of plucks, and the room's tail."""

from pathlib import Path

import effects as fx
import numpy as np
from effects import RATE, Audio, Rng, pick
from scipy import fft, ndimage
from songs import LENGTH, SECONDS, bassist, hands, instruments, mix_bus, pedals, tracks
from songs.library import Library
from songs.session import Session
from songs.singers import per_sample, wander
from songs.utterances import overlap_added, spectra

from shape import recordings

# An attack is Percussive for 12 ms, and has faded out by 26.
ATTACK = fx.audio(np.interp(np.arange(0.026 * RATE), [0.012 * RATE, 0.026 * RATE], [1, 0]))
# A note's start is compared with what came before it over this many samples.
SPAN = 768
# The room counts as a tail where it has this many times the power of the dry sound.
TAIL_DOMINANCE = 30
KINDS = {"voice": 38, "line": 12, "chords": 15, "piece": 6, "bass": 8, "real": 14}
KINDS |= {"steady": 7, "sine": 4, "wall": 4}
BAND_SHARE = 0.25

# A track, and the samples at which its notes may start.
Played = tuple[Audio, np.ndarray]


def _attacks(track: Audio, starts: np.ndarray) -> Audio:
    """What is new at each start, as far as it starts abruptly."""
    starts = np.unique(starts[(starts >= 0) & (starts < LENGTH - 2 * SPAN)] // 16 * 16)
    padded, attacks = np.pad(track, 2 * SPAN), np.zeros_like(track)
    for start, room in zip(starts, np.diff(starts, append=LENGTH), strict=True):
        around = padded[start:][: 4 * SPAN]
        pair = fft.rfft(around[SPAN:-SPAN].reshape(2, -1) * np.hanning(SPAN), 4 * SPAN)
        before, after = ndimage.gaussian_filter1d(np.abs(pair) ** 2, 8)
        share = np.maximum(0, 1 - 1.5 * before / (after + 1e-20))
        new = fft.irfft(fft.rfft(around) * share)[2 * SPAN :]
        rise_db = 10 * np.log10((new[: SPAN // 2].var() + 1e-20) / (new[SPAN:].var() + 1e-20))
        attack = np.clip(rise_db / 6 + 2, 0, 1) * new[: len(ATTACK)] * ATTACK
        fx.add_at(attacks, start, fx.audio(attack[:room]))
    return attacks


def _leaps(track: Audio) -> np.ndarray:
    """Where a recording's level leaps, in its treble or as a whole."""
    found, recent = np.zeros(LENGTH, dtype=bool), 800
    for sound in np.abs(track), np.abs(np.diff(track, prepend=0)):
        peaks = ndimage.maximum_filter1d(sound, recent, origin=(recent - 1) // 2)
        found |= sound > 2 * np.roll(peaks, 160) + 0.01 * sound.max()
    places = np.flatnonzero(found)
    return np.asarray(places[np.diff(places, prepend=-RATE) > recent] - 32)


def _strung(rng: Rng, notes: list[Audio]) -> Played:
    """Recorded notes or chords of one instrument, at random pitches."""
    first, gap_s = int(rng.integers(len(notes))), fx.log_uniform(rng, 0.2, 2.5)
    starts = (RATE * gap_s * np.cumsum(rng.uniform(0.4, 1.6, int(SECONDS / gap_s)))).astype(int)
    track, overlap = np.zeros(LENGTH, dtype=np.float32), pick(rng, [0.6, 1, 1, 3])
    for start in starts:
        note = fx.speed(fx.trimmed(pick(rng, notes[first:][:4])), 2 ** (rng.integers(-6, 5) / 12))
        note = note[: int(overlap * gap_s * RATE)]
        note *= np.minimum(1, np.arange(len(note), 0, -1) / rng.uniform(300, 3000))
        fx.add_at(track, start, note * fx.gain(rng.normal(0, 4)) / np.abs(note).max())
    return track, starts


def _buzz(rng: Rng) -> instruments.Timbre:
    """A saw or a pulse, unfiltered. A low one is a train of clicks, and still a note."""
    numbers = np.arange(1, 4096)
    levels = numbers ** -rng.uniform(0, 1.2) * pick(rng, [1, np.sin(numbers * rng.random())])
    low_hz, high_hz = pick(rng, [1, fx.log_uniform(rng, 200, 5000)]), rng.uniform(6000, 15_500)
    detunings = pick(rng, [np.ones(1), np.ones(1), 1 + rng.normal(0, 0.004, 3)])

    def sound(pitch: np.ndarray) -> Audio:
        hz, samples = float(fx.hz(pitch[0])), np.arange(instruments.LONGEST)
        passed = levels * (numbers * hz < high_hz) / np.hypot(1, (low_hz / hz / numbers) ** 3)
        table = fx.unit_rms(fft.irfft(np.append(0, -1j * passed), 2**16))
        places = np.outer(detunings, samples * hz / RATE * len(table)).astype(int)
        return fx.audio(table[places % len(table)].sum(axis=0))

    return sound


def _steady(rng: Rng) -> Played:
    """A synthesiser's held note or chord, which must stay wholly in Harmonic."""
    chord = pick(rng, [[0], [0], [0, 7], [0, 4, 7], [0, 7, 12, 16, 19]])
    timbre = _buzz(rng) if rng.random() < 0.55 else instruments.synthesised(rng, is_steady=True)
    gap_s = pick(rng, [3.9, fx.log_uniform(rng, 0.3, 3)])
    starts_s = np.arange(0.5, SECONDS, gap_s)
    roots = rng.uniform(27, pick(rng, [45, 60, 100])) + rng.integers(-4, 5, len(starts_s))
    notes = [
        (s, gap_s - 0.1, root + n, 100)
        for s, root in zip(starts_s, roots, strict=True)
        for n in chord
    ]
    return instruments.play(rng, timbre, np.array(notes)), (starts_s * RATE).astype(int)


def _sine(rng: Rng) -> Audio:
    """A whistle or a test tone, anywhere in hearing. It may sweep, waver or throb."""
    wobble = np.sin(2 * np.pi * rng.uniform(2, 9) * np.arange(LENGTH) / RATE)
    sweep = pick(rng, [0, 0.3, 2]) * per_sample(wander(rng, fx.log_uniform(rng, 30, 300)))
    octaves = sweep + pick(rng, [0, rng.uniform(0, 0.06)]) * wobble
    hz = np.clip(fx.log_uniform(rng, 28, 14_000) * 2**octaves, 25, 15_000)
    level = 1 + pick(rng, [0, 0, rng.random()]) * wobble
    return fx.audio(level * np.sin(2 * np.pi * np.cumsum(hz) / RATE))


def _wall(session: Session, material: Path) -> Audio:
    """Layers of loud guitars, which are nearly noise and still notes."""
    rng, riff = session.rng, session.player.riff(False)
    riff[:, 2] -= rng.integers(6)
    if rng.random() < 0.45:
        takes = [recordings.looped(rng, recordings.of(material, "guitars")) for _ in range(2)]
    else:
        takes = [mix_bus.roaring(rng, session.play(riff, "guitar", "driven")) for _ in range(4)]
    return fx.audio(np.sum([fx.unit_rms(take) for take in takes[rng.integers(2) :]], axis=0))


def _played(session: Session, material: Path, kind: str) -> Played:
    rng, known = session.rng, len(session.notes)
    if kind == "voice":
        return tracks.dry_vocal(session)[0], np.zeros(0, dtype=int)
    if kind == "sine":
        return _sine(rng), np.zeros(0, dtype=int)
    if kind == "steady":
        return _steady(rng)
    if kind == "real" and rng.random() < 0.55:
        return _strung(rng, recordings.of(material, "notes"))
    if kind == "real":
        track = recordings.looped(rng, recordings.of(material, "music"))
        return track, _leaps(track)
    if kind == "line":
        track = session.lead(True, pick(rng, [1, 2]))
    elif kind == "wall":
        track = _wall(session, material)
    else:
        track = {"chords": session.soloist, "piece": session.piece, "bass": session.bass}[kind]()
    if kind != "bass" and rng.random() < 0.2:
        track = pedals.through_one(rng, track[None])[0]
    starts_s = np.vstack([np.zeros((0, 4)), *session.notes[known:]])[:, 0]
    return track, (starts_s * RATE).astype(int)


def _dry(session: Session, material: Path, kind: str) -> Audio:
    """One instrument's notes and attacks."""
    rng, (track, starts) = session.rng, _played(session, material, kind)
    if rng.random() < 0.3:
        # An editor has cut it into phrases.
        edges = (RATE * np.cumsum(rng.uniform(0.3, 2, 40))).astype(int)
        gate = fx.audio(np.searchsorted(edges, np.arange(LENGTH)) % 2 == 0)
        track = track * ndimage.uniform_filter1d(gate, int(fx.log_uniform(rng, 50, 2000)))
        starts = np.append(starts, edges[1::2] - 32)
    attacks = _attacks(track, starts)
    rows = np.stack([track - attacks, attacks])
    if kind not in ("voice", "sine", "steady") and rng.random() < 0.7:
        rows = mix_bus.produced(rng, "bass" if kind == "bass" else pick(rng, ["", "drums"]), rows)
    return mix_bus.levelled(rows, 0)


def _in_a_room(rng: Rng, dry: Audio) -> Audio:
    """A room's sound belongs to the notes while they last, since nothing can part the two."""
    whole = fx.summed(dry)
    wet = fx.room(rng, whole, rng.uniform(-22, pick(rng, [-6, -6, 2]))) - whole
    frames = spectra(wet)
    powers = np.abs([spectra(whole), frames]) ** 2
    direct, room = ndimage.uniform_filter(powers, (1, 3, 21)).clip(0)
    direct = ndimage.maximum_filter1d(direct, 3, axis=0, origin=1)
    tail = overlap_added(frames * fx.audio(room / (room + TAIL_DOMINANCE * direct + 1e-20)))
    return np.stack([dry[0] + wet - tail, dry[1], tail])


def track(rng: Rng, library: Library, material: Path) -> Audio:
    """Rows of Harmonic, Percussive and Residual."""
    session = Session(rng, library, pick(rng, ["band", "band", "band", "club", "duo"]))
    if not session.is_machine and rng.random() < 0.6:
        session.perform = hands.play
    if not session.is_machine and rng.random() < 0.6:
        session.bassist = bassist.play
    kinds = [pick(rng, [kind for kind, share in KINDS.items() for _ in range(share)])]
    if rng.random() < BAND_SHARE:
        kinds = [pick(rng, ["chords", "chords", "wall", "wall", "real"]), "bass"]
        kinds += pick(rng, [[], ["voice"], ["voice"], ["line"], ["voice", "chords"]])
    layers = [_dry(session, material, kind) * fx.gain(rng.normal(0, 3)) for kind in kinds]
    dry = fx.audio(np.sum(layers, axis=0))
    is_dry = rng.random() < (0.8 if kinds in (["bass"], ["steady"], ["sine"]) else 0.45)
    return np.pad(dry, [(0, 1), (0, 0)]) if is_dry else _in_a_room(rng, dry)
