"""The sidelobe canceller. Its twin, crates/separation/src/splits/lead/centre.rs, explains it."""

import numpy as np
from effects import RATE
from modes import Mode
from scipy import signal

MEMORY_S, FAINT_SIDE, TINY = 0.8, 0.05, 1e-15


def off_centre(mode: Mode, mid: np.ndarray, side: np.ndarray) -> np.ndarray:
    """The part of the mid that the side predicts. All three are (frame, bin)."""
    mid_power, side_power = (one.real**2 + one.imag**2 for one in (mid, side))
    weight = 1 / (np.sqrt(mid_power + side_power) + TINY)
    terms = mid * side.conj() * weight, (side_power + FAINT_SIDE * mid_power) * weight + TINY
    one_pole = np.array([[1, 0], [1, -np.exp(-mode.hop / RATE / MEMORY_S)]], dtype=np.float32)
    cross, power = (signal.lfilter(*one_pole, term, axis=0) for term in terms)
    newest = np.minimum(np.arange(len(mid)) + mode.lookahead, len(mid) - 1)
    return np.asarray((cross / power)[newest] * side)
