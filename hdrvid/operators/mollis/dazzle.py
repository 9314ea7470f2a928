"""How light adaptation, or dazzle, is shown in the picture.

Departure: in the thesis it acts through the tone curve, and so dims a picture that should dazzle (chapter 8).
Both forms here are chosen, and leave the curve's thresholds alone.
"""

import numpy as np

from hdrvid.eye import EyeState
from hdrvid.eye.dazzle import exposed, exposure_gain, smooth_rise
from hdrvid.stages.curves import KNOTS
from hdrvid.vision.maths import smoothstep
from hdrvid.vision.timecourse import light_elevation

_MILD = 2.5
"""Chosen: the gain up to which colours keep their purity. It is that of ten times the light."""
_NONE_LEFT = np.ones_like(KNOTS)


def over_exposed(curve: np.ndarray, eye: EyeState) -> tuple[np.ndarray, np.ndarray]:
    """The curve c becomes c·g/(1 + (g − 1)·c), with g = 10^(2 × elevation). Black stays black.

    Two such steps multiply their gains. This gives the curve after the first, and a table of the gain
    that is left for each channel on its own. So a strong dazzle bleaches colours, as it does on film;
    through the curve alone they would clip to garish yellows and cyans.
    """
    gains = exposure_gain(smooth_rise(eye))
    gain = eye.populations.table(gains)
    if max(gains.tolist()) <= _MILD:
        return np.maximum.accumulate(exposed(curve, gain)), _NONE_LEFT
    mild = np.minimum(gain, _MILD)
    return np.maximum.accumulate(exposed(curve, mild)), np.maximum.accumulate(gain / mild)


def wash(eye: EyeState) -> np.ndarray:
    """For the thesis's eye: the white that is added to each luminance, as a table.

    It is 1 − 10^(−elevation/2), which lowers contrast about as much as the thresholds would. That fades
    out for rises under 1 log, or every passing cloud would fog the blacks.
    """
    risen = smooth_rise(eye)
    elevation = light_elevation(risen) * smoothstep(0.1, 1, risen)
    return np.maximum.accumulate(eye.populations.table(1 - 10 ** (-elevation / 2)))
