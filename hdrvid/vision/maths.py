"""Mathematical helpers that several models share."""

import math

import numpy as np
from numpy.typing import ArrayLike

LN10 = math.log(10)
DARKEST = 1e-7
"""The floor under every logarithm of luminance, far below the absolute threshold."""


def log_luminance(luminance: ArrayLike) -> np.ndarray:
    """log L, with black held at `DARKEST`."""
    return np.log10(np.maximum(luminance, DARKEST))


def ramp(low: float, high: float, x: ArrayLike) -> np.ndarray:
    """0 up to `low`, 1 from `high`, and straight between."""
    if isinstance(x, float):  # for which NumPy takes ten times as long
        return min(max((x - low) / (high - low), 0.0), 1.0)
    return np.minimum(np.maximum((np.asarray(x) - low) / (high - low), 0), 1)


def smoothstep(low: float, high: float, x: ArrayLike) -> np.ndarray:
    """Like `ramp`, with no corners."""
    t = ramp(low, high, x)
    return t * t * (3 - 2 * t)


def relax(value: ArrayLike, target: ArrayLike, dt: float, tau: float) -> np.ndarray:
    """`value` after approaching a steady `target` for `dt` with time constant `tau`. Exact for any step."""
    remaining = math.exp(-dt / tau) if tau > 0 else 0.0
    return np.asarray(value) * remaining + np.asarray(target) * (1 - remaining)


def log_average(luminance: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The geometric mean of the values above zero.

    Pure black is an empty background or a clipped shadow, not a measurement. Counting it would make
    the result depend on `DARKEST`.
    """
    lit = luminance > 0
    logs = np.log(luminance[lit], dtype=np.float64)
    if not logs.size:
        return DARKEST
    return max(
        math.exp(logs.sum() / logs.size if weights is None else np.average(logs, weights=weights[lit])), 1e-30
    )
