"""A frame's own tone curve, which is its compressed histogram around the anchor.

It is a table over `Z`. All the constants are chosen.
"""

import numpy as np

from hdrvid.vision import contrast
from hdrvid.vision.maths import smoothstep

_STEP, MIDDLE = 0.1, 120
Z = _STEP * np.arange(-MIDDLE, 161)
"""ln of a mesopic luminance over the anchor."""

_STEEPEST, _FLATTEST_IN_SHADOW, _MOST_FACTOR = 1.15, 0.7, 100.0
_SHADOWS, _HIGHLIGHTS, _MORE_BY_DAY = 3.5, 1.75, 0.65
"""The ln units of the display that lie under the anchor, and over it."""
_BRIGHT, _BRIGHTEST = np.linspace(0.92, 0.98, 7), 1 - np.geomspace(0.003, 0.0003, 7)
"""Ranks around the 95th and the 99.9th percentile. One alone would jump as a lamp's area passes it."""
_REACH = 12
_GAUSSIAN = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) * _STEP / 0.4) ** 2)


def blurred(table: np.ndarray) -> np.ndarray:
    """Through a Gaussian whose σ is 0.4 in `Z`."""
    padded = np.concatenate([table[:1].repeat(_REACH), table, table[-1:].repeat(_REACH)])
    return np.convolve(padded, _GAUSSIAN, "valid") / _GAUSSIAN.sum()


def _shares(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share of the samples at each knot. One that lies between two counts for both."""
    place = np.clip((z - float(Z[0])) * (1 / _STEP), 0, len(Z) - 1.001)  # in the samples' own precision
    whole = np.floor(place)
    lower, upper = whole.astype(np.intp), weights * (place - whole)
    counts = np.bincount(lower, weights - upper, len(Z)) + np.bincount(lower + 1, upper, len(Z))
    return counts / counts.sum()


def _slopes(wanted: np.ndarray, span: float, weights: np.ndarray) -> np.ndarray:
    """min(`_STEEPEST`, λ·wanted), with the λ at which their weighted integral is `span`, if there is one."""
    order = np.argsort(-wanted)
    factors, widths = _STEEPEST / wanted[order], _STEP * weights[order]
    free = np.cumsum(widths * wanted[order])
    spans = _STEEPEST * np.cumsum(widths) + factors * (free[-1] - free)
    factor = np.interp(span, [0, *spans], [0, *factors], right=_MOST_FACTOR)
    return np.minimum(min(factor, _MOST_FACTOR) * wanted, _STEEPEST)


def fitted(z: np.ndarray, weights: np.ndarray, anchor: float) -> np.ndarray:
    """ln of the display value at `Z`, for a scene with these samples, before any dimming."""
    shares = _shares(z, weights)
    wanted = np.sqrt(blurred(shares) / _STEP + 0.001)
    ranks = np.cumsum(shares)
    bright, brightest = (np.interp(each, ranks, Z + _STEP / 2) for each in (_BRIGHT, _BRIGHTEST))
    top = _HIGHLIGHTS + _MORE_BY_DAY * contrast.brightness(anchor) * smoothstep(1, 4, bright).mean()
    # Above all that the scene has, the curve is not compressed, so that a new lamp soon reaches white.
    used = 1 - smoothstep(0, 0.6, Z[MIDDLE:] - brightest[:, None]).mean(axis=0)
    under = np.maximum(_slopes(wanted[:MIDDLE], _SHADOWS, np.ones(MIDDLE)), _FLATTEST_IN_SHADOW)
    over = used * _slopes(wanted[MIDDLE:], top, used) + 1 - used
    rise = _STEP * np.cumsum(np.concatenate([[0], under, over[:-1]]))
    return np.minimum(rise - rise[MIDDLE] - top, 0)
