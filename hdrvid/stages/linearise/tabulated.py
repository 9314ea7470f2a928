"""Transfer functions that are read from a table, as the log curves of cameras are.

They have a corner near black and go below 0, so the polynomials of `codes.py` would not fit them. This is the
reference of the `TABULATED` parts of `cl/stages/codes.h`.
"""

from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import floats
from hdrvid.stages.picture import Curve

STEPS = 4096
SQUARINGS = 5
_SIGNALS = np.arange(STEPS + 2) / STEPS
_LONGEST_REACH = 400.0
"""In signal. With it, the curve is as good as straight."""


@lru_cache(maxsize=16)
def values(curve: Curve, top: float) -> np.ndarray:
    """Linear values at even steps of the signal up to `top`, and one more."""
    return floats(curve(top * _SIGNALS))


def _fall(distance: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """How much lower a curve is so far down, over its slope, if it is a power that levels off at `reach`."""
    return reach * (1 - np.maximum(1 - distance / reach, 0) ** 2**SQUARINGS) / 2**SQUARINGS


@lru_cache(maxsize=16)
def reaches(curve: Curve, top: float) -> np.ndarray:
    """For every 16th step, the reach of the power that touches the curve there and meets it at black."""
    table = values(curve, top).astype(float)
    black, steps = np.interp(0, table, _SIGNALS), np.arange(0, STEPS + 1, 16)
    rises = (table[steps] - max(table[0], 0)) / np.maximum(STEPS * np.diff(table)[steps], 1e-20)
    distances, reach = np.maximum(_SIGNALS[steps] - black, 0), np.ones_like(rises)
    for factor in _LONGEST_REACH**0.5 ** np.arange(1, 20):  # a bisection of the logarithm
        reach *= np.where((_fall(distances, reach) < rises) | (rises <= 0), factor, 1 / factor)
    return floats(reach)


def linear(signal: np.ndarray, curve: Curve, top: float) -> np.ndarray:
    return np.interp(signal, _SIGNALS, values(curve, top)).astype(np.float32)


def sums_of_four(signal: np.ndarray, drops: np.ndarray, curve: Curve, top: float) -> np.ndarray:
    """From the R'G'B' of the brightest of four pixels, and the signals by which each is under that."""
    slopes = STEPS * np.diff(values(curve, top))[(signal * STEPS).astype(int)]
    reach = reaches(curve, top)[(signal.max(axis=0) * (STEPS // 16)).astype(int)]
    return 4 * linear(signal, curve, top) - slopes * _fall(drops, reach).sum(axis=0, dtype=np.float32)
