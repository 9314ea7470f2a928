"""How thresholds recover after a change of light (Mollis 2004, chapter 6).

The thesis gives these curves as figures only. The forms and constants here are chosen;
`docs/observers.md` gives their basis. Log thresholds are those of a young eye, before any age factor.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import ramp
from hdrvid.vision.observer import Observer

LIGHT_TAU = 20.0
"""Time constant with which the eye follows a rise in log L."""

FAST_TAU = 0.15
"""Time constant of every recovery under `--adaptation fast`: 96 % is done in half a second."""

_CONE_FLOOR, _CONE_SPAN = -0.72, 2.465
_ROD_KNEE, _ROD_FLOOR, _LATE_SLOPE = -2.36, -2.86, 0.047


def _rod_phase(observer: Observer) -> tuple[np.ndarray, np.ndarray]:
    """Times and log thresholds at the rod-cone break, at the knee and at the end."""
    start = _CONE_FLOOR + _CONE_SPAN * math.exp(-observer.rod_cone_break / observer.cone_tau)
    minutes = [0, (start - _ROD_KNEE) / observer.rod_slope, (_ROD_KNEE - _ROD_FLOOR) / _LATE_SLOPE]
    return observer.rod_cone_break + 60 * np.cumsum(minutes), np.array([start, _ROD_KNEE, _ROD_FLOOR])


def dark_curve(seconds: ArrayLike, observer: Observer) -> np.ndarray:
    """The log threshold this long after leaving 1000 cd/m² for darkness. Brighter starts are negative."""
    seconds = np.asarray(seconds)
    times, thresholds = _rod_phase(observer)
    cones = _CONE_FLOOR + _CONE_SPAN * np.exp(-seconds / observer.cone_tau)
    return np.where(seconds < times[0], cones, np.interp(seconds, times, thresholds))


def dark_curve_time(log_threshold: ArrayLike, observer: Observer) -> np.ndarray:
    """The inverse of `dark_curve`."""
    level = np.asarray(log_threshold)
    times, thresholds = _rod_phase(observer)
    cones = -observer.cone_tau * np.log(np.maximum(level - _CONE_FLOOR, 1e-300) / _CONE_SPAN)
    return np.where(level > thresholds[0], cones, np.interp(-level, -thresholds, times))


def dark_adapt(log_threshold: ArrayLike, dt: float, observer: Observer) -> np.ndarray:
    """Slide a threshold down the one curve for `dt` (§6.1). Exact for any step."""
    return dark_curve(dark_curve_time(log_threshold, observer) + dt, observer)


def light_elevation(rise: ArrayLike) -> np.ndarray:
    """Log units by which the threshold is raised while the eye lags `rise` log units behind (§6.2)."""
    return ramp(0, 5, rise)
