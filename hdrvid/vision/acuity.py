"""Acuity, the finest grating that can be resolved, in cycles per degree. The data are Shaler's (1937)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import log_luminance

# Durand and Dorsey (2000), Table 1. Its first row is log cd/m², though it is printed as cd/m².
_TABLE_LOG_LUMINANCE = np.arange(-3.5, 3.5, 0.5)
_TABLE_ACUITY = (2.1, 2.9, 4.1, 5.5, 9, 16.3, 23.8, 32.5, 38.5, 43.1, 46, 48, 48.8, 50)


def fitted_acuity(luminance: ArrayLike) -> np.ndarray:
    """Ward's fit (Mollis 2004, eq. 5.2). It would turn negative near 1e-9, below the floor of the log."""
    return 17.25 * np.arctan(1.4 * log_luminance(luminance) + 0.35) + 25.72


def luminance_for_acuity(acuity: float) -> float:
    """The inverse of `fitted_acuity`. It is infinite for an acuity that no light gives."""
    angle = (acuity - 25.72) / 17.25
    return 10 ** min((math.tan(angle) - 0.35) / 1.4, 300) if angle < math.pi / 2 else math.inf


def tabulated_acuity(luminance: ArrayLike) -> np.ndarray:
    """The measurements themselves, interpolated, and held beyond their ends."""
    return np.interp(log_luminance(luminance), _TABLE_LOG_LUMINANCE, _TABLE_ACUITY)


def mipmap_level(acuity: ArrayLike, pixels_per_degree: ArrayLike) -> np.ndarray:
    """The pyramid level whose finest detail is just resolved (Mollis 2004, eq. 5.3 and 5.4)."""
    return np.maximum(np.log2(0.5 * np.asarray(pixels_per_degree) / acuity), 0)
