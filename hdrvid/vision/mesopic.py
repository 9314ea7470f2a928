"""Luminance where both rods and cones see: CIE 191 without its iteration, and with D65 keeping its level."""

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import log_luminance

DAYLIGHT_SP_RATIO = 2.46
"""The scotopic over the photopic luminance of D65."""

_ROD_WEIGHTS, _LEAST_ROD_SHARE = (-0.10, 0.75, 0.35), 0.05
"""Fitted to the S/P ratios of 25 lamps, within 0.07 log."""


def cone_weight(adaptation_luminance: ArrayLike) -> np.ndarray:
    """CIE 191's m: 0 up to 0.005 cd/m², and 1 from 5 cd/m²."""
    return np.clip(0.767 + 0.3334 * log_luminance(adaptation_luminance), 0, 1)


def rod_luminance(rgb: np.ndarray) -> np.ndarray:
    """The scotopic luminance over `DAYLIGHT_SP_RATIO`, as far as R, G and B can tell it."""
    return np.maximum(weigh(rgb, _ROD_WEIGHTS), _LEAST_ROD_SHARE * weigh(rgb))


def mesopic_luminance(rgb: np.ndarray, cones: np.ndarray, rod_gain: float) -> np.ndarray:
    """`cones` is the `cone_weight`. `rod_gain` corrects the rods' part for a spectrum that is known."""
    return cones * weigh(rgb) + (1 - cones) * rod_gain * rod_luminance(rgb)
