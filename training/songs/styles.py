"""Styles in which the beat is hard to find: each with its tempo, and what every player does.

`grooves.py` gives the notation of the drums, and `accompaniment.py` that of the others.
"""

from typing import NamedTuple

from songs.parts import Figures


class Style(NamedTuple):
    share: float
    bpm: tuple[int, int]
    drums: dict[str, list[str]]
    figures: Figures
    # Where its charts come from, as `Scene` names them.
    charts: list[str]
    # The range of how late the second eighth of a beat is played, in beats.
    swing: tuple[float, float] = (0, 0)
    beats_per_bar: tuple[int, ...] = (4,)
    # The styles of the Groove MIDI Dataset whose drummers can sit in.
    drummers: tuple[str, ...] = ()
    # The shares of its songs that have no drums, and that are sung.
    drumless: float = 0.05
    sung: float = 0.86


def _figures(bass: str, chords: str, broken: str = "", steps: int = 4) -> Figures:
    """From patterns with spaces between them."""
    return Figures(bass.split(), chords.split(), [], broken.split(), 0.4 * bool(broken), steps, -10)


def _drums(**pieces: str) -> dict[str, list[str]]:
    return {piece: patterns.split() for piece, patterns in pieces.items()}


_TRIPLET_DRUMS = _drums(
    kick="x..... x....?x.?..? x.?..?x....x",
    snare="...x.. ...x.. .!!x.!",
    hat="x xoo x.o x.. .",
    ride=". . xoo x.o",
)
_TRIPLETS = _figures(
    "x.x x.. x....x x..... x....xx..x.. x.?..?x.?x.? walk boogie",
    "x x x.x ...x.. x..... x........... x..x.x .xx x.?x??",
    "x",
    steps=3,
)
_RIDE = _drums(
    ride="x...x.o. x...x.o. x.!.x.o. x...",
    hat="....x... ....x... .",
    kick=". o... !.!.",
    snare="..!. ..!.!.!. .",
)
_COMPING = "x.....x......... x... ..?. ..?.?.?. ?.?. ....x... ......x.......x. ..x.....?.?...?."

STYLES = {
    "twelve eight": Style(
        7, (48, 92), _TRIPLET_DRUMS, _TRIPLETS, ["blues", "billboard", "cadences"], drumless=0.25
    ),
    "six eight": Style(
        2.5,
        (46, 125),
        _TRIPLET_DRUMS,
        _TRIPLETS,
        ["cadences", "vamp"],
        beats_per_bar=(2, 2, 2, 3),
        drumless=0.35,
    ),
    "shuffle": Style(
        6,
        (80, 175),
        _drums(
            kick="x... x.....?.x.....?.", snare="....x... ..o.x.o. ..!.x.!.", hat="x.o. x. x..."
        ),
        _figures("walk boogie boogie x. x... x.....x.", "x. x. ..x. ....x... x... x.....x. ?.?."),
        ["blues", "blues", "billboard"],
        (0.12, 0.2),
        drummers=("blues", "rock", "neworleans"),
        drumless=0.25,
        sung=0.65,
    ),
    "swing": Style(
        10,
        (96, 225),
        _RIDE,
        _figures("walk walk walk walk x....... x.....?.", _COMPING),
        ["standard", "standard", "standard", "blues", "vamp"],
        (0.07, 0.2),
        (4,) * 8 + (3,),
        ("jazz",),
        0.2,
        0.2,
    ),
    "jazz ballad": Style(
        2.5,
        (52, 96),
        _RIDE,
        _figures("walk x....... x.....?.", f"{_COMPING} x....... x.....?."),
        ["standard"],
        (0.1, 0.2),
        drumless=0.45,
        sung=0.35,
    ),
    "one drop": Style(
        5,
        (120, 180),
        _drums(
            kick="........x....... ........x....... x....... x...",
            rim="........x....... ..!...!.x.!...!.",
            snare=". . ........x.......",
            hat="x. x.o. o...x... o...x.o.",
            shaker=". . x.o.",
        ),
        _figures(
            "x.x.x...?.?..... ..x.x.x.x....... x.....x.x...?... x.?.?.?.x.?.....",
            "....x... ....x... ....x.x. ..x.x.x.",
        ),
        ["vamp", "vamp", "cadences"],
        (-0.12, 0.17),
        drummers=("reggae",),
        drumless=0.02,
    ),
    "two step": Style(
        3,
        (92, 150),
        _drums(kick="x... x.......", snare="..x. ....x... ooxo", hat="..x. x. ."),
        _figures("x... x... walk x.", "..x. ..x. ..xx x.xx"),
        ["cadences", "billboard"],
        drumless=0.4,
    ),
    "slow": Style(
        10,
        (50, 88),
        _drums(
            kick="x..?..??x?.?..?? x.....?.x....... x......xx.?.....",
            snare="....x... ....x... ....x..!",
            hat="x xoxo x?x? x. x.",
            shaker=". . xoxo x",
            rim=". . . ..?.",
        ),
        _figures(
            "x....... x.....x. x......xx....... x..?..x?x..?.??. x. x...............",
            "x... x. x x.xx x.x?x?x? x....... x..x..x. x.??.?x?",
            "x x x.",
        ),
        ["billboard", "billboard", "arrangement", "vamp"],
        drummers=("rock", "soul", "hiphop", "pop", "funk"),
        drumless=0.25,
    ),
    "bossa": Style(
        4,
        (100, 170),
        _drums(
            kick="x.....o. o.......", rim="x.....x.....x... ....x.....x..... .", shaker="x. o.x. ."
        ),
        _figures(
            "x....... x.....x. x...",
            "x...x.....x...x...x...x.x...x... x.....x.....x.......x.....x..... ..x...x.x...x.x. "
            "x.x...x...x...x. ?.x...x...x.?.x. ..x.",
        ),
        ["standard"],
        drummers=("latin",),
        drumless=0.4,
        sung=0.5,
    ),
    "funk": Style(
        4,
        (84, 128),
        _drums(
            kick="x..?..??.?x?.?.?", snare="....x... .!.!x..!", hat="x. xoxo x?x?", open=". ..?."
        ),
        _figures(
            "riff x..?..??.?x?.?.? x.?x..?x.??.?.??", "x? .?x? ...x..x. ..x..x.? x..x..x...?..?.."
        ),
        ["vamp", "vamp", "billboard"],
        drummers=("funk", "soul", "afrobeat", "neworleans", "latin"),
    ),
    "metal": Style(
        8,
        (76, 190),
        _drums(
            kick="x.?...?.x.?...?. x.....x.?.x..... x. x??x??x?x??x??x?",
            snare="....x...",
            hat="x. x... .",
            ride=". . x.",
            open=". . x...",
        ),
        _figures(
            "riff riff x. x...",
            "x. x.....x. x..x..x. x.xx x.?.x.?.?.x.?.?. x...x.x...x...x. x.......",
        ),
        ["vamp"],
        drummers=("rock", "punk"),
    ),
    "classical": Style(
        8,
        (50, 168),
        {},
        _figures(
            "x... x....... x............... x. walk",
            "x... x. x....... ....x...x...x... ..x.",
            "x x x.",
        ),
        ["cadences"],
        beats_per_bar=(4, 4, 4, 3, 3),
        drumless=1,
        sung=0.1,
    ),
}

# Even pulses that little but the bass puts in twos or threes. A waltz's bar is easily taken for one
# beat of 6/8, and triplets for the eighths of a waltz.
METRES = {
    "triplets": Style(
        12,
        (50, 88),
        _TRIPLET_DRUMS,
        _figures("x.. x.. x.. x.x walk boogie", "x", "x", steps=3)._replace(broken_share=0.25),
        ["blues", "blues", "vamp", "vamp", "cadences"],
        drumless=0.85,
        sung=0.4,
    ),
    "eighths": Style(
        3,
        (76, 132),
        {},
        _figures("x... x... walk", "x.", "x."),
        ["vamp", "cadences"],
        beats_per_bar=(4, 4, 3),
        drumless=1,
        sung=0.4,
    ),
    "waltz": Style(
        7,
        (100, 196),
        _drums(
            kick="x........... x.........?.",
            snare="....x...x... ....o...o... ....x....... ........x...",
            hat=". x... x. ....x...x...",
        ),
        _figures(
            "x........... x........... x.......?...",
            "....x...x... ....x...x... ....x...x... ....x....... x...........",
        ),
        ["cadences", "cadences", "vamp"],
        beats_per_bar=(3,),
        drumless=0.7,
        sung=0.4,
    ),
    "jazz waltz": Style(
        1,
        (110, 200),
        _drums(ride="x...x.o.x... x...x...x.o.", hat="....x....... ....x...x...", snare="..!."),
        _figures("walk x........... x.....x.....", "..x.....x... x.....x..... ....x...x..."),
        ["standard"],
        (0.1, 0.2),
        (3,),
        drumless=0.3,
        sung=0.3,
    ),
}
