"""Transfer functions that are read from a table, as the log curves of cameras are.

They have a corner near black and go below 0, so the polynomials of `codes.py` would not fit them. This is the
reference of the `TABULATED` parts of `cl/stages/codes.h`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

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


class Formula(NamedTuple):
    """A straight toe, and from the signal `cut` on an exponential, which is the form of most log curves."""

    cut: float = 0.0
    toe_slope: float = 0.0
    toe_start: float = 0.0
    growth: float = 0.0
    """In stops for the whole signal."""
    log2_start: float = 0.0
    floor: float = 0.0

    def tangents(self, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the slopes."""
        grown, is_toe = np.exp2(self.growth * signal + self.log2_start), signal < self.cut
        return (
            np.where(is_toe, self.toe_slope * signal + self.toe_start, grown + self.floor),
            np.where(is_toe, self.toe_slope, grown * (self.growth * math.log(2))),
        )


@lru_cache(maxsize=16)
def formula(curve: Curve, top: float) -> Formula | None:
    """One that gives the whole table to 1 part in 10,000, if there is any."""
    table = values(curve, top).astype(float)
    places = np.array([6, 11, 16]) * (STEPS // 16)
    (low, middle, high), start, span = table[places], places[0] / STEPS, 5 / 16
    if not 0 < 1.01 * (middle - low) < high - middle < 1e6 * (middle - low):
        return None
    ratio = (high - middle) / (middle - low)
    growth, grown = math.log2(ratio) / span, (middle - low) / (ratio - 1)
    toe = (table[STEPS // 32] - table[0]) * 32, table[0]
    fit = Formula(0.0, *toe, growth, math.log2(grown) - growth * start, low - grown)
    allowed = 1e-4 * np.abs(table) + 5e-6  # near black, a code of 10 bits is some 1e-4
    cut = np.flatnonzero(np.abs(fit.tangents(_SIGNALS)[0] - table) > allowed).max(initial=-1) + 0.5
    fit = Formula(*map(float, fit._replace(cut=cut / STEPS)))
    return fit if np.all(np.abs(fit.tangents(_SIGNALS)[0] - table) <= allowed) else None


def numbers(curve: Curve, top: float) -> np.ndarray:
    """The kernel's constants from `REACH` on."""
    fit = formula(curve, top)
    return np.concatenate([reaches(curve, top), [bool(fit), *(fit or Formula())], values(curve, top)])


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
    fit = formula(curve, top)
    slopes = (
        fit.tangents(signal)[1] if fit else STEPS * np.diff(values(curve, top))[(signal * STEPS).astype(int)]
    )
    slopes = slopes.astype(np.float32)
    reach = reaches(curve, top)[(signal.max(axis=0) * (STEPS // 16)).astype(int)]
    return 4 * linear(signal, curve, top) - slopes * _fall(drops, reach).sum(axis=0, dtype=np.float32)
