"""The smallest difference of luminance at which a target is seen: Adrian (1989), as in IES RP-8.

Luminances are in cd/m², sizes in minutes of arc, and times in seconds.
"""

import numpy as np
from numpy.typing import ArrayLike

AGES = (23.0, 75.0)
"""The ages for which Adrian gives the `age_factor`."""
SIZES = (0.595, 360.0)
BACKGROUNDS = (1.7e-6, 2713.0)
"""The ranges over which the model is held against the measurements of Blackwell (1946)."""

_CERTAINTY = 2.6
"""The factor from a target that is seen half of the time to one that is seen nearly always."""


def laboratory_threshold(background: ArrayLike, size: ArrayLike) -> np.ndarray:
    """(P/α + W)²: for a lighter target that young eyes see half of the time, with no limit on time."""
    level = np.asarray(background, float)
    x = np.log10(level)
    bright = np.log10(4.2841 * level**0.1556) + 0.1684 * level**0.5867, 0.05946 * level**0.466
    dim = 10 ** (-0.072 + 0.3372 * x + 0.0866 * x**2), 10 ** (-1.256 + 0.319 * x)
    dark = 10 ** (0.028 + 0.173 * x), 10 ** (-0.891 + 0.5275 * x + 0.0227 * x**2)
    p, w = np.where(level >= 0.6, bright, np.where(level > 0.00418, dim, dark))
    return (p / size + w) ** 2


def _lag(x: np.ndarray, size: np.ndarray) -> np.ndarray:
    """a, the seconds by which a glance falls short of a steady look. `x` is log L."""
    u, v = np.log10(size) + 0.523, x + 6
    by_size = 0.36 - 0.0972 * u**2 / (u**2 - 2.513 * u + 2.789)
    by_light = 0.355 - 0.1217 * v**2 / (v**2 - 10.4 * v + 52.28)
    return np.hypot(by_size, by_light) / 2.1


def _darker(x: np.ndarray, size: np.ndarray, in_two_seconds: np.ndarray) -> np.ndarray:
    """F, by which a darker target is easier to see than a lighter one."""
    m = 10 ** -(10 ** -(np.where(x >= -1, 0.125, 0.075) * (x + 1) ** 2 + 0.0245))
    beta = 0.6 * 10 ** (-0.1488 * x)
    return np.where(x <= -2.4, 0.5, 1 - m * size**-beta / (2.4 * in_two_seconds))


def age_factor(age: float) -> float:
    """G, which is 1 at 23."""
    return (age - 19) ** 2 / 2160 + 0.99 if age <= 64 else (age - 56.5) ** 2 / 116.3 + 1.43


def threshold(
    background: ArrayLike, size: ArrayLike, glance: float, *, darker: ArrayLike = False
) -> np.ndarray:
    """ΔL before the `age_factor`.

    Departure: the fits fall toward zero with the background, but an eye has an absolute threshold. So they
    are held at the darkest of `BACKGROUNDS`.
    """
    level, size = np.maximum(background, BACKGROUNDS[0], dtype=float), np.asarray(size, float)
    x, steady = np.log10(level), _CERTAINTY * laboratory_threshold(level, size)
    lag = _lag(x, size)
    polarity = np.where(darker, _darker(x, size, steady * (lag + 2) / 2), 1) if np.any(darker) else 1
    return steady * (lag + glance) / glance * polarity
