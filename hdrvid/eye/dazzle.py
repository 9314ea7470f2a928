"""Light adaptation, or dazzle, as the over-exposure that operators show it by. The form is chosen."""

import numpy as np

from hdrvid.eye.populations import POPULATIONS
from hdrvid.eye.state import EyeState
from hdrvid.vision.timecourse import light_elevation

_WINDOW = np.hanning(21) / 10
_NEIGHBOURS = np.array(
    [np.convolve(row, _WINDOW, "valid") for row in np.pad(np.eye(POPULATIONS), ((0, 0), (10, 10)), "edge")]
)
"""A row of values for each population, times this, is smoothed over their ranks."""


def smooth_rise(eye: EyeState) -> np.ndarray:
    """Each population's `log_rise`, smoothed over their ranks."""
    return eye.log_rise @ _NEIGHBOURS


def exposure_gain(log_rise: np.ndarray) -> np.ndarray:
    """The gain for `exposed`: 10^(2 × elevation)."""
    return 10 ** (2 * light_elevation(log_rise))


def exposed(shown: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Display values with more exposure, and a shoulder that keeps them under 1."""
    return shown * gain / (1 + (gain - 1) * shown)
