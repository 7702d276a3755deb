"""Records a song's voice and its band apart, so that `remix.py` can mix any with any."""

import effects as fx
import numpy as np
from effects import Audio, Rng, pick
from scipy import ndimage

from songs import LENGTH, RATE, bassist, hands, mix_bus, pedals, singers
from songs.charts import Notes
from songs.lyrics import WordSinger
from songs.session import Session

# How often each of `Library.speakers` gives the words.
SPEAKER_SHARES = np.array([6, 7, 6, 3, 1, 0.5]) / 23.5
HARMONIES = [3, 4, -3, -4, -5, 5, 7, 12, -12]


def _slow_tune(session: Session) -> Notes:
    """People sing fewer and longer notes than the band's own tunes have."""
    rng = session.rng
    centre = pick(rng, [rng.uniform(48, 63), rng.uniform(55, 71)])
    if rng.random() < 0.4:
        return session.tune(centre)
    beats = rng.uniform(0.17, 0.42) * session.groove.bpm / 60
    return session.performed(session.player.tune(centre, 2.0 ** round(np.log2(beats))))


def _sung(session: Session, notes: Notes) -> Audio:
    """Mid and side of a singer, and of any doubles and harmonies."""
    rng, library = session.rng, session.library
    speaker = library.speakers[rng.choice(len(SPEAKER_SHARES), p=SPEAKER_SHARES)]
    singer = WordSinger(rng, speaker, library.voices, notes)
    freedom, glide = pick(rng, [0.3, 0.6, 0.8, 1, 1, 1.3]), rng.uniform(0.3, 3)

    def contour() -> np.ndarray:
        pitch = ndimage.gaussian_filter1d(singers.contour(rng, notes, freedom), glide)
        jitter = rng.uniform(0.01, 0.08) * singers.wander(rng, 0.9)
        return np.asarray(pitch + jitter + freedom * singer.inflection)

    pitch = contour()
    session.truth.pitch = pitch * (singer.voicing > 0.5)
    voice, pan = np.outer([1, 0], singer.sing(pitch)), pick(rng, [0, 0.5, 1])
    loudest_db = pick(rng, [-3, -3, 0])
    for index in range(pick(rng, [0, 0, 0, 0, 0, 1, 1, 2, 3])):
        interval = pick(rng, [0, pick(rng, HARMONIES)])
        second = np.roll(singer.sing(contour() + interval), rng.integers(-600, 900))
        level = fx.gain(rng.uniform(-11, 0) + loudest_db)
        voice += np.outer([1, pan * (-1) ** index], second * level)
    return fx.audio(voice)


def _recorded(session: Session) -> Audio:
    """A real singer, speech that is fast enough for rap, or screams."""
    rng, voices = session.rng, session.library.voices
    spoken = [pick(rng, session.library.speakers[:5]).speech]
    kind = pick(rng, 24 * [voices.sung] + 10 * [spoken] + [voices.screamed])
    recording = singers.recorded(rng, kind)
    if kind is voices.sung and rng.random() < 0.5:
        recording = singers.worded(rng, voices, recording)
    session.truth.pitch = recording.pitch
    return fx.audio(np.outer([1, 0], recording.sound))


def _in_space(rng: Rng, voice: Audio, beat_s: float) -> Audio:
    """Adds a chorus, an echo and a room, each with its own width."""
    if rng.random() < 0.1:
        delay = rng.uniform(300, 900) + rng.uniform(10, 60) * singers.per_sample(
            singers.wander(rng, 30)
        )
        copy = np.interp(np.arange(LENGTH) - delay, np.arange(LENGTH), voice[0])
        voice = fx.audio(voice + np.outer(rng.uniform(0, 0.8, 2), copy))
    wet = np.zeros(LENGTH, dtype=np.float32)
    if rng.random() < 0.25:
        wet += mix_bus.echoed(rng, voice[0], beat_s) - voice[0]
    if rng.random() < 0.85:
        wet_db = rng.uniform(-24, -4) if rng.random() < 0.88 else rng.uniform(-5, 3)
        wet += fx.room(rng, voice[0] + wet, wet_db) - voice[0] - wet
    return voice + np.stack([wet, mix_bus.widened(rng, wet, pick(rng, [-60, -6, -2, 0, 0]))])


def dry_vocal(session: Session) -> Audio:
    """The mid and the side of a voice with EQ and compression."""
    rng, notes = session.rng, _slow_tune(session)
    voice = _sung(session, notes) if len(notes) > 3 and rng.random() < 0.56 else _recorded(session)
    curve = fx.tone_curve(rng, 2.5) + fx.high_pass(fx.log_uniform(rng, 50, 220), 2)
    curve += mix_bus.presence(rng, voice[0], -11)
    if rng.random() < 0.75:
        voice = voice * fx.compressor_gain(rng, voice[0])
    if is_megaphone := rng.random() < 0.04:
        curve += fx.high_pass(rng.uniform(300, 700), 2) + fx.low_pass(rng.uniform(2500, 5000), 3)
    voice = fx.eq(voice, curve)
    if is_megaphone or rng.random() < 0.15:
        voice = fx.saturate(voice, fx.log_uniform(rng, 0.2, 2), rng.uniform(0, 0.3))
    return voice


def vocal(session: Session) -> Audio:
    """The same with its effects."""
    return _in_space(session.rng, dry_vocal(session), 60 / session.groove.bpm)


def with_ringing(rng: Rng, kit: Audio) -> Audio:
    """Every stroke sets the other heads of a kit ringing, and the room's modes."""
    time = np.arange(2 * RATE) / RATE
    for _ in range(rng.integers(1, 5)):
        mode = np.sin(2 * np.pi * fx.log_uniform(rng, 48, 280) * time)
        wet = fx.convolved(kit, fx.audio(mode * np.exp(-time / fx.log_uniform(rng, 0.05, 0.4))))
        kit = kit + fx.unit_rms(wet) * kit.std() * np.float32(fx.gain(rng.uniform(-22, -5)))
    return kit


def _backing(session: Session) -> Audio:
    rng = session.rng
    if session.kind == "bass":
        return mix_bus.produced(rng, "bass", session.bass())
    backing = session.soloist() if session.kind == "duo" else session.backing(True)
    if rng.random() < 0.1:
        # A bowed bass or a deep pad, which swells and beats.
        notes = session.player.bass() * [1, 1.5, 1, 1] + [0, 0, pick(rng, [0, 12]), 0]
        low = fx.room(rng, session.play(notes, "pad", "wind"), 0)
        backing = backing + fx.unit_rms(low) * backing.std() * fx.gain(rng.uniform(-10, 3))
    if rng.random() < 0.06:
        rumble = fx.eq(fx.noise(rng, LENGTH), fx.low_pass(fx.log_uniform(rng, 60, 400), 2))
        rumble *= np.exp(singers.per_sample(singers.wander(rng, 60)))
        backing = backing + fx.unit_rms(rumble) * backing.std() * fx.gain(rng.uniform(-15, 0))
    return (
        mix_bus.reverberant(rng, fx.audio(backing), -2) if rng.random() < 0.3 else fx.audio(backing)
    )


def band(session: Session, ringing: float = 0.6) -> Audio:
    """The backing, an instrument's leading line, the drums, and the backing's side. `ringing` is
    the share of the acoustic kits whose heads ring along."""
    rng = session.rng
    if not session.is_machine and rng.random() < 0.65:
        session.perform = hands.play
    backing = mix_bus.levelled(_backing(session), 0)
    side = session.side * backing.std() + mix_bus.widened(rng, backing, rng.uniform(-30, -8))
    drums = session.loop("drums") if rng.random() < 0.2 else session.drums(0.15)
    if not session.is_machine and rng.random() < ringing:
        drums = with_ringing(rng, drums)
    session.truth.pitch = np.zeros_like(session.truth.pitch)
    line = mix_bus.produced(rng, "lead", session.lead(False, pick(rng, [1, 1, 2])))
    line = mix_bus.reverberant(rng, line, -4) if rng.random() < 0.8 else line
    return fx.audio(
        np.stack([backing, mix_bus.levelled(line, 0), mix_bus.levelled(drums, 0), side])
    )


def lively_band(session: Session) -> Audio:
    """A `band` whose bass is more like a kick, and whose other instruments more like a voice."""
    rng = session.rng
    if not session.is_machine and rng.random() < 0.7:
        session.bassist = bassist.play
    rows = band(session, ringing=0.25)
    for part, share in (rows[::3], 0.25), (rows[1:2], 0.55):
        if rng.random() < share:
            part[:] = pedals.through_one(rng, part)
    return rows
