"""Keeping the tone curve from jumping when little has changed: the fault that the thesis admits in §7.5.

Noise, or one small lamp, can move an equalised curve a long way. Smoothing the curve would also delay a
real change of light, so the two are told apart. Each frame's curve is compared with the one that the
previous frame would have had under the new level of light. What differs is due to the scene's content. If
only a small part of the scene changed, that difference is kept as an offset, which decays.
"""

import math

import numpy as np

from hdrvid.stages.curves import LN_KNOTS

_TAU = 0.5
_FASTEST = 0.15
"""The most that the offset moves the picture in a second, in 2.2-gamma signal: 1.6 codes at 24 frames/s."""
_TOE = 1e-4
"""Added to display values, so that ratios of them are tame near black."""


def apply(curve: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The curve to show. `offset` is a table of ln ratios."""
    return np.maximum.accumulate(np.minimum(np.maximum((curve + _TOE) * np.exp(offset) - _TOE, 0), 1))


def decay(offset: np.ndarray, curve: np.ndarray, populations: np.ndarray, dt: float) -> np.ndarray:
    """The offset after `dt`: it shrinks at a bounded rate while it is large, then exponentially."""
    shown, free = (
        np.interp(populations, LN_KNOTS, table) ** (1 / 2.2) for table in (apply(curve, offset), curve)
    )
    size, knee = float(np.abs(shown - free).sum()) / len(shown), _FASTEST * _TAU
    bounded = min(max(size - knee, 0) / _FASTEST, dt)
    return offset * (1 - bounded * _FASTEST / max(size, knee)) * math.exp(-(dt - bounded) / _TAU)


def compensate(
    offset: np.ndarray, expected: np.ndarray, curve: np.ndarray, shift: float, delayed: float
) -> np.ndarray:
    """The offset that makes `curve` look as `expected` would have, times the share of `change_of_light`."""
    moved = np.interp(LN_KNOTS - shift, LN_KNOTS, offset)
    return (moved + np.log((expected + _TOE) / (curve + _TOE))) * delayed
