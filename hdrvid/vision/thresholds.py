"""Threshold versus intensity (TVI): the smallest visible step ΔL on a background L.

The fits are those of Ferwerda and others (1996), as printed by Durand and Dorsey (2000, eq. 1 and 2).
They take log L and give log ΔL.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import log_luminance

ROD_CONE_CROSSING = -0.0184


def log_rod_threshold(x: ArrayLike) -> np.ndarray:
    """The threshold of the rods alone."""
    x = np.asarray(x)
    bend = np.maximum(0.405 * x + 1.6, 0) ** 2.18 - 2.86
    return np.where(x <= -3.94, -2.86, np.where(x >= -1.44, x - 0.395, bend))


def log_cone_threshold(x: ArrayLike) -> np.ndarray:
    """The threshold of the cones alone."""
    x = np.asarray(x)
    bend = np.maximum(0.249 * x + 0.65, 0) ** 2.7 - 0.72
    return np.where(x <= -2.6, -0.72, np.where(x >= 1.9, x - 1.255, bend))


def log_threshold(x: ArrayLike) -> np.ndarray:
    """The threshold of the whole eye: rods up to their crossing with the cones (Ward Larson 1997)."""
    return np.where(np.asarray(x) < ROD_CONE_CROSSING, log_rod_threshold(x), log_cone_threshold(x))


def tabulated(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[ArrayLike], np.ndarray]:
    """One of the functions above as a table, which is far quicker for the hundred values that an eye has."""
    joints = np.array([-3.94, -2.6, -1.44, ROD_CONE_CROSSING, 1.9])
    knots = np.sort([-99, *np.arange(-3.935, 1.9, 0.01), *(joints - 1e-9), *(joints + 1e-9), 99])
    values = function(knots)
    return lambda x: np.interp(x, knots, values)  # type: ignore[arg-type]


def threshold(luminance: ArrayLike) -> np.ndarray:
    """`log_threshold` with both sides in cd/m²."""
    return 10 ** log_threshold(log_luminance(luminance))


def cone_threshold(luminance: ArrayLike) -> np.ndarray:
    """`log_cone_threshold` with both sides in cd/m²."""
    return 10 ** log_cone_threshold(log_luminance(luminance))


def rod_threshold(luminance: ArrayLike) -> np.ndarray:
    """`log_rod_threshold` with both sides in cd/m²."""
    return 10 ** log_rod_threshold(log_luminance(luminance))


_BACKGROUNDS = np.linspace(-3.9, 13, 1691)
# The fit dips by 0.01 where two of its pieces meet; a running maximum makes it invertible.
_RISING = np.maximum.accumulate(log_threshold(_BACKGROUNDS))


def equivalent_background(log_step: ArrayLike) -> np.ndarray:
    """The log luminance at which an adapted eye has this log threshold: the inverse of `log_threshold`."""
    return np.interp(np.asarray(log_step), _RISING, _BACKGROUNDS)


def capacity(luminance: ArrayLike) -> np.ndarray:
    """The number of just noticeable steps between black and `luminance` (Ashikhmin 2002, eq. 7)."""
    level = np.asarray(luminance, dtype=np.float64)
    positive = np.maximum(level, 1e-30)
    return np.select(
        [level < 0.0034, level < 1, level < 7.2444],
        [level / 0.0014, 2.4483 + np.log(positive / 0.0034) / 0.4027, 16.5630 + (level - 1) / 0.4027],
        32.0693 + np.log(positive / 7.2444) / 0.0556,
    )
