"""Makes up charts from a scale: modal vamps, and the cadences of classical music and jazz."""

from effects import Rng, pick

from songs import chords
from songs.charts import BEATS, MAJOR, MINOR, Chart, repeated
from songs.chords import Chord

DORIAN, PHRYGIAN = (0, 2, 3, 5, 7, 9, 10), (0, 1, 3, 5, 7, 8, 10)
MIXOLYDIAN, HARMONIC_MINOR = (0, 2, 4, 5, 7, 9, 10), (0, 2, 3, 5, 7, 8, 11)
# Each mode, with the degrees that its vamps move to. Degrees count from zero.
VAMPS = [
    *3 * [(MINOR, [2, 2, 3, 3, 4, 5, 6, 6])],
    *3 * [(DORIAN, [1, 2, 2, 3, 3, 3, 6])],
    (PHRYGIAN, [1, 1, 2, 3, 6]),
    *2 * [(MIXOLYDIAN, [3, 3, 4, 6, 6])],
    *2 * [(MAJOR, [1, 2, 3, 3, 4, 4, 5])],
]
# The degrees that may follow each in a cadence.
FOLLOWERS = [[0, 1, 2, 3, 3, 4, 4, 5], [4], [5, 5, 3], [0, 1, 4, 4], [0, 0, 0, 5], [1, 1, 3]]


def _on(scale: tuple[int, ...], degree: int, has_seventh: bool) -> Chord:
    """The chord of a scale's own notes."""
    notes = [scale[(degree + 2 * third) % 7] for third in range(3 + has_seventh)]
    intervals = tuple((note - notes[0]) % 12 for note in notes)
    return Chord(notes[0], next(name for name, own in chords.QUALITIES.items() if own == intervals))


def vamp(rng: Rng, beats_per_bar: int) -> Chart:
    """The tonic and up to three other chords of one mode, round and round."""
    (mode, degrees), has_sevenths = pick(rng, VAMPS), rng.random() < 0.3
    cycle = [0, *(pick(rng, degrees) for _ in range(pick(rng, [0, 1, 1, 2, 2, 3])))]
    if len(cycle) == 3:
        cycle.insert(pick(rng, [0, 3]), 0)
    stay = pick(rng, [beats_per_bar, beats_per_bar, 2 * beats_per_bar, 2 + beats_per_bar % 2])
    beats = [_on(mode, degree, has_sevenths) for degree in cycle for _ in range(stay)]
    return Chart(beats_per_bar, repeated(beats), (0, 3 in mode), mode=mode)


def cadences(rng: Rng, beats_per_bar: int, is_jazz: bool = False) -> Chart:
    """Moves towards the dominant and home again. Jazz has sevenths, and the rest inversions."""
    minor, degree, beats = rng.random() < 0.35, 0, list[Chord]()
    half = beats_per_bar if beats_per_bar % 2 else beats_per_bar // 2
    while len(beats) < BEATS:
        scale = MAJOR if not minor else HARMONIC_MINOR if degree == 4 else MINOR
        chord = _on(scale, degree, is_jazz or (degree == 4 and rng.random() < 0.5))
        if degree in (1, 2, 5) and rng.random() < (0.3 if is_jazz else 0.1):
            # The dominant of the next chord.
            chord = chord._replace(quality="7")
        if not is_jazz and chord.quality in ("maj", "min", "7") and rng.random() < 0.3:
            chord = chord._replace(bass=chord.intervals[1])
        is_halved = len(beats) % beats_per_bar or rng.random() < 0.35
        beats += [chord] * (half if is_halved else beats_per_bar)
        degree = pick(rng, FOLLOWERS[degree])
    return Chart(beats_per_bar, beats[:BEATS], (0, minor))
