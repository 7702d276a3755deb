"""Makes items in which the beat or the key is hard to find, from nothing that was trained on.

usage: hard_set.py GROOVE_ARCHIVE DIR. It writes DIR/hard/*, and needs Debian's mma, fluidsynth
and timgm6mb-soundfont. The arrangements are those of MMA's library. In some, the drums are
performances from the test and validation splits of the Groove MIDI Dataset.
"""

import csv
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np
import soundfile as sf
from scipy import ndimage, signal

SOUNDFONT = "/usr/share/sounds/sf2/TimGM6mb.sf2"
SECONDS, RATE, DRUMS = 25, 44_100, 9
NOTES = "C Db D Eb E F Gb G Ab A Bb B".split()
# The keys on which Roland's kit differs from General MIDI's.
FROM_ROLAND = {22: 42, 26: 46, 58: 43}

# A chord is its root in semitones above the tonic, and MMA's name of its kind. A comma ends a bar.
BLUES = "0:7,5:7,0:7,0:7,5:7,5:7,0:7,0:7,7:7,5:7,0:7 5:7,0:7 7:7"
SOUL = "0:,9:m,5:,7:7,0: 4:7,9:m,2:m7,7:sus4 7:"
SMOOTH = "5:M7,4:m7,2:m7 7:7,0:M7,9:m7,9:m7,2:m7,7:7"
STANDARD = "0:M7,9:7,2:m7,7:7,4:m7 9:7,2:m7 7:7,0:6,7:m7 0:7,5:M7,10:7,4:m7,9:7"
ROOTS = "0:m,0:m,5:m,7:m"
# For each style its chart, its range of tempo, and MMA's grooves as library:name.
STYLES = {
    "triplets": (
        BLUES,
        (52, 80),
        "blues128:Blues128 blues128:Blues128Plus blues:BluesTriple slowblues:SlowBlues "
        "rock-128:Rock128 ballad128:Ballad128 rockballad:RockBallad casio/slowrock:SlowRock "
        "casio/blues:Blues pflib/slowrock:SlowRockA",
    ),
    "slow": (
        SOUL,
        (54, 80),
        "rb-ballad:R&B-Ballad popballad:PopBallad pianoballad:PianoBallad "
        "guitarballad:GuitarBallad casio/16beatballad1:16BeatBallad1 casio/slow16beat:Slow16Beat "
        "casio/16beatballad2:16BeatBallad2 casio/16beatballad3:16BeatBallad3 "
        "casio/mellowrb:MellowRB casio/modernrb:ModernR&B",
    ),
    "swing": (
        STANDARD,
        (110, 215),
        "swing:Swing2 bebop:Bebop jazzcombo:JazzCombo bigband:BigBand jazzguitar:JazzGuitarWalk "
        "gypsyjazz:GypsyJazz modernjazz:ModernJazz easyswing:EasySwingWalk "
        "casio/modernjazz:ModernJazz casio/fastbigband:FastBigBand evansish:Evansish",
    ),
    "shuffle": (
        BLUES,
        (95, 160),
        "shuffleboggie:ShuffleBoggie boggiewoggie:BoggieWoggie casio/shufflerock:ShuffleRock "
        "casio/shuffleboogie:ShuffleBoogie fastblues:FastBlues",
    ),
    "offbeat": (
        SMOOTH,
        (105, 150),
        "bossanova:BossaNova ska:Ska samba:Samba calypso:Calypso jazzrhumba:JazzRhumba",
    ),
    "drumless": (
        STANDARD,
        (100, 190),
        "jazzguitar:JazzGuitar2 evansish:Evansish1 bebop:Bebop bossanova:BossaNova "
        "modernjazz:ModernJazz1 ragtime:Ragtime cubanguitar:CubanGuitar mellowjazz:MellowJazz",
    ),
    "rubato": (
        SOUL,
        (60, 125),
        "hymn:Hymn arpeggio44:Arpeggio8 lullaby:Lullaby folk:FolkArticulated "
        "stringballad:StringBallad pianoballad:PianoBallad1 folkballad:FolkBallad ballad:Ballad1",
    ),
}
# MMA's library has no reggae band, so this is one.
ONE_DROP = """
SeqSize 2
Begin Drum-Drop
Tone KickDrum1
Sequence {3 0 110}
End
Begin Drum-Stick
Tone SideKick
Sequence {3 0 100} {3 0 100; 4.5 0 70}
End
Begin Drum-Hat
Tone ClosedHiHat
Sequence {1 0 60; 1.5 0 40; 2 0 80; 2.5 0 40; 3 0 60; 3.5 0 40; 4 0 80; 4.5 0 40}
End
Begin Chord
Voice CleanGuitar
Articulate 40
Sequence {2 8 100; 4 8 100}
End
Begin Bass
Voice FingeredBass
Octave 3
Sequence {1.5 8 1 90; 2 8 1 90; 2.5 4 5 90} {1 4 1 90; 2.5 8 3 90; 3 4 5 90; 4.5 8 3 90}
End
"""
SOLO = """
Begin Aria
Voice {voice}
Octave 5
Range 1.5
ScaleType Chord
Direction -1 1 r 0
RSkip 30
RTime 8
Volume m
Sequence {{1 4 90; 2 4 80; 3 2 90}} {{1 2 90; 4 4 80}} {{2 4 80; 3 2 90}} z
End
"""
MINOR, DORIAN = (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10)
MAJOR, MIXOLYDIAN = (0, 2, 4, 5, 7, 9, 11), (0, 2, 4, 5, 7, 9, 10)
# Charts whose chords say little of the mode, each with its scale. Three are major, so that it does
# not pay to answer minor every time.
RIFFS = [
    ("0:5,3:5 5:5,0:5,10:5", MINOR), ("0:5 0:5 3:5 5:5", MINOR), ("0:5,0:5 3:5,5:5,3:5", MINOR),
    ("0:5,5:5,3:5,8:5", MINOR), ("0:5,10:5,8:5,10:5", MINOR), ("0:5,0:5,7:5 5:5,3:5", DORIAN),
    ("0:5,3:5,10:5,5:5", DORIAN), ("0:m7 5:7", DORIAN), ("0:m,0:m,5:,5:", DORIAN),
    ("0:m7,2:m7,3:M7,2:m7", DORIAN), ("0:5,7:5,9:5,5:5", MAJOR), ("0:5,4:5,5:5,7:5", MAJOR),
    ("0:,10:,5:,0:", MIXOLYDIAN),
]  # fmt: skip
RIFF_GROOVES = "casio/heavymetal:HeavyMetal", "basicrock:BasicRock", "casio/hip-hop:Hip-Hop"


@dataclass(frozen=True)
class Item:
    name: str
    groove: str
    bpm: float
    chart: str
    extra: str = ""
    # A MIDI file whose drums replace the arrangement's.
    drummer: Path | None = None
    # If the item is about the key: its scale.
    scale: tuple[int, ...] = ()


def drummed(groove: Path) -> Iterator[Item]:
    """Each performance that is held out and is slow, jazz or reggae, with a band to match."""
    with (groove / "info.csv").open() as table:
        rows = {(row["style"], int(row["bpm"])): row for row in csv.DictReader(table)
            if row["split"] != "train" and row["time_signature"] == "4-4"
            and float(row["duration"]) > SECONDS}  # fmt: skip
    for (style, bpm), row in sorted(rows.items()):
        name, path = f"drummer_{style.replace('/', '-')}_{bpm}", groove / row["midi_filename"]
        if style == "jazz":
            yield Item(name, "jazzcombo:JazzCombo", bpm, STANDARD, drummer=path)
        elif style == "reggae":
            yield Item(name, "none:None", bpm, ROOTS, ONE_DROP, path)
        elif bpm < 85 and "latin" not in style:
            yield Item(name, "casio/16beatballad1:16BeatBallad1", bpm, SMOOTH, drummer=path)


def items(rng: np.random.Generator, groove: Path) -> Iterator[Item]:
    for style, (chart, bpms, grooves) in STYLES.items():
        for index, name in enumerate(grooves.split()):
            yield Item(f"{style}_{index}", name, rng.uniform(*bpms), chart)
    for index in range(4):
        yield Item(f"reggae_{index}", "none:None", 130 + 13 * index, ROOTS, ONE_DROP)
    yield from drummed(groove)
    for index, (chart, scale) in enumerate(RIFFS):
        for take, name in enumerate(RIFF_GROOVES):
            yield Item(f"riff_{index}_{take}", name, rng.uniform(85, 135), chart, scale=scale)


def arranged(item: Item, tonic: int, voice: str, folder: Path) -> list[tuple[float, mido.Message]]:
    """MMA's messages, each with its time in beats."""

    def spelled(bar: str) -> str:
        names = [NOTES[(int(root) + tonic) % 12] + kind for root, kind in
            (chord.split(":") for chord in bar.split())]  # fmt: skip
        return " ".join(names[beat * len(names) // 4] for beat in range(4))

    library, groove = item.groove.split(":")
    bars = [spelled(bar) for bar in (32 * item.chart.split(","))[:32]]
    header = [f"Use {library if '/' in library else 'stdlib/' + library}", f"Groove {groove}"]
    lines = ["RndSeed 1", *header, item.extra, SOLO.format(voice=voice), *bars]
    (folder / "song.mma").write_text("\n".join(lines) + "\n")
    subprocess.run(["mma", "-w", folder / "song.mma"], check=True, stdout=subprocess.PIPE)
    return messages(folder / "song.mid")


def messages(path: Path) -> list[tuple[float, mido.Message]]:
    score = mido.MidiFile(path)
    track = mido.merge_tracks(score.tracks)
    beats = np.cumsum([message.time for message in track]) / score.ticks_per_beat
    return [(beat, one) for beat, one in zip(beats, track, strict=True) if hasattr(one, "channel")]


def fitted(message: mido.Message, item: Item, tonic: int) -> mido.Message:
    """In a riff, every note is of the scale, and the guitars are distorted."""
    if not item.scale or message.channel == DRUMS:
        return message
    if message.type == "program_change" and ":5" in item.chart and message.program < 32:
        return message.copy(program=30)
    is_foreign = hasattr(message, "note") and (message.note - tonic) % 12 not in item.scale
    return message.copy(note=message.note - 1) if is_foreign else message


def produced(sound: np.ndarray, rng: np.random.Generator, is_driven: bool) -> np.ndarray:
    """In a room, and saturated. Overdrive gives a bare fifth a major third, as on a record."""
    sound = np.tanh((1.5 if is_driven else 0.25) * sound / sound.std())
    decay = np.exp(-np.arange(RATE) / (rng.uniform(0.1, 0.25) * RATE))
    room = rng.normal(size=(RATE, 2)) * decay[:, None]
    wet = signal.fftconvolve(sound, room / np.linalg.norm(room, axis=0), axes=0)[: len(sound)]
    sound = sound + rng.uniform(0.3, 0.9) * wet
    return np.asarray(0.9 * sound / np.abs(sound).max())


def write(item: Item, rng: np.random.Generator, scratch: Path, folder: Path) -> None:
    tonic, voice = int(rng.integers(12)), rng.choice(["TenorSax", "VoiceOohs", "OverdriveGuitar"])
    events = arranged(item, tonic, voice, scratch)
    is_free = item.name.startswith("rubato")
    if item.drummer or is_free or item.name.startswith("drumless"):
        events = [(beat, message) for beat, message in events if message.channel != DRUMS]
    if item.drummer:
        events += [
            (beat, message.copy(note=FROM_ROLAND.get(message.note, message.note)))
            for beat, message in messages(item.drummer)
            if message.type == "note_on"
        ]
    # The tempo drifts by a per cent or two, or in rubato by ten, and the item starts in mid-bar.
    drift = ndimage.gaussian_filter1d(rng.normal(0, 0.3 if is_free else 0.05, 200), 3)
    beats_s = np.cumsum(np.r_[0, 60 / item.bpm * np.exp(drift)])
    track, now, start_s = mido.MidiTrack(), 0, rng.uniform(0, 4 * 60 / item.bpm)
    # Each player is a little ahead of the beat or behind it, and that wanders too.
    lags_s = ndimage.gaussian_filter1d(rng.normal(0, 0.02, (16, len(beats_s))), 0.7, axis=1)
    lags_s[DRUMS] = 0
    ticks = [
        round(
            2000 * max(0, np.interp(beat, np.arange(len(beats_s)), beats_s + lags_s[one.channel]))
        )
        for beat, one in events
    ]
    for tick, (_, message) in sorted(zip(ticks, events, strict=True), key=lambda event: event[0]):
        if tick < 2000 * (start_s + SECONDS + 1):
            track.append(fitted(message, item, tonic).copy(time=tick - now))
            now = tick
    # FluidSynth plays on for as long as any note does.
    track += [mido.Message("control_change", channel=own, control=123) for own in range(16)]
    mido.MidiFile(tracks=[track], ticks_per_beat=1000).save(scratch / "played.mid")
    command = ["fluidsynth", "-niq", "-r", str(RATE), "-O", "float", "-F", "played.wav"]
    subprocess.run([*command, SOUNDFONT, "played.mid"], cwd=scratch, check=True)
    sound = sf.read(scratch / "played.wav")[0][round(start_s * RATE) :][: SECONDS * RATE]
    folder.mkdir(parents=True, exist_ok=True)
    sf.write(folder / "audio.flac", produced(sound, rng, ":5" in item.chart), RATE)
    if item.scale:
        (folder / "key.txt").write_text(f"{NOTES[tonic]} {'minor' if 3 in item.scale else 'major'}")
    else:
        beats_s -= start_s
        np.savetxt(folder / "beats.txt", beats_s[(beats_s >= 0) & (beats_s < SECONDS)], "%.3f")


def main() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name, tarfile.open(sys.argv[1]) as archive:
        archive.extractall(name, filter="data")
        for item in list(items(rng, Path(name, "groove"))):
            write(item, rng, Path(name), Path(sys.argv[2], "hard", item.name))


if __name__ == "__main__":
    main()
