"""The recordings that Shape's scenes use beside the song generator's library."""

from functools import cache
from pathlib import Path

import effects as fx
import numpy as np
from effects import Audio, Rng, pick
from songs import LENGTH
from sources import recordings


def _berklee(names: str) -> list[str]:
    return [f"berklee/{name}.mp3" for name in names.split()]


# The names were chosen from spectrograms. No sound of Sonic Pi's is here, since the evaluation has
# some of them.
PATTERNS = {
    "noises": _berklee(
        "Driving_? airblower ambient_rain ballbearing_waves? children_and_fountain* clothesdryer"
        " crowd? fan_long_1 fire_long flush outdoors_1 rain+thunder? rain_1 rain_white_noise_1"
        " rainstick rainstick2* rainstick_? river shower storm_water_? street_noise_1 subwayTrain*"
        " train[23] underground_train* water_in_sink1 waterfall waves_small wild_river"
    ),
    "notes": [
        *_berklee(
            "Kalimba_[123] kalimba? bass_string? chimes* flute_foghorn_? flute_trill_? khaen_lo_?"
            " glass_harmonica_? guitar_*string* guitar_chord? piano_[A-G]* piano_chord sitar?"
        ),
        "bass/yamaha_rbx/*",
        "other/emilyguitar/*",
        "voice/erithacus/*",
        "voice/olpc_berklee/*",
    ],
    "music": [
        *_berklee("comping? marimba_nonsense_1 music_box[123] string_pad_?"),
        *(f"{kind}/{pack}*/*" for kind in ("bass", "other") for pack in ("everything", "stargate")),
    ],
    "guitars": ["sectoid/guitar.ogg"],
    "strokes": _berklee(
        "conga_? cowbell[12]_* drum_low_? hand_drum_* tabla_? tambourine? trash_drum_?"
        " woodblock_pitched* wooden_clap?"
    ),
    "drums": [
        *_berklee("conga_loop_* cowbell3_plural shaker[1234] street_beat_1"),
        *(f"drums/{pack}/*" for pack in ("everything*", "waivops*", "*_loops")),
    ],
}


@cache
def of(material: Path, kind: str) -> list[Audio]:
    return recordings(material, *PATTERNS[kind])


def looped(rng: Rng, sounds: list[Audio]) -> Audio:
    """One of them at another speed, over a whole clip. Its ends are faded, so they do not click."""
    sound = fx.speed(pick(rng, sounds), 2 ** rng.normal(-0.05, 0.2))
    sound *= np.minimum(1, np.arange(len(sound), dtype=np.float32) / 100)
    sound *= np.minimum(1, np.arange(len(sound), 0, -1, dtype=np.float32) / 1000)
    return np.resize(np.roll(sound, rng.integers(len(sound))), LENGTH)
