"""The first stage, which makes the pyramid's finest level; and the last, which makes the picture."""

import numpy as np

from hdrvid.devices.backend import stage
from hdrvid.operators.local.bands import add_band
from hdrvid.stages.curves import look_up
from hdrvid.stages.filters.resample import get_field
from hdrvid.stages.matrix import combine
from hdrvid.vision.colour import LUMINANCE, into_gamut, weigh
from hdrvid.vision.mesopic import mesopic_luminance

_ROD_TINT = np.array([0.84, 1.01, 1.38])
"""Chosen: the colour of what only rods see. It stands in for their intrusion into the cones' pathways."""
_NIGHT = _ROD_TINT.astype(np.float32)[:, None, None] / np.float32(weigh(_ROD_TINT))
_DIMMEST = np.float32(1e-9)
"""Added to each channel, so that black has a colour."""


@stage("operators/local/finest.cl")
def finest_level(
    light: np.ndarray,
    halos: np.ndarray,
    tones: np.ndarray,
    colour_shares: np.ndarray,
    numbers: np.ndarray,
) -> np.ndarray:
    """The `numbers` are a matrix, the rods' gain, and the luminance from which `colour_shares` are 1.

    The matrix is the eye's adaptation to the light's colour, followed by any deficiency.
    """
    matrix, rod_gain = numbers[:9], float(numbers[9])
    field = np.maximum(get_field(halos, light.shape[1]), 0)
    own, cones = into_gamut(light) + _DIMMEST, np.minimum(field[3], 1)
    retinal = own + field[:3]
    tint = np.maximum(combine.reference(retinal, matrix), _DIMMEST / 2)
    tint /= weigh(tint)
    tint = _NIGHT + (tint - _NIGHT) * look_up(colour_shares, weigh(retinal))
    tone = look_up(tones, mesopic_luminance(retinal, cones, rod_gain))
    return np.stack([tone, tint[0], tint[2], mesopic_luminance(own, cones, rod_gain)])


def _in_gamut(tint: np.ndarray, value: np.ndarray) -> np.ndarray:
    """A colour of this luminance. Where the display has none so pure, it is made paler."""
    clipped = np.clip(tint * value, 0, 1)
    clipped = np.minimum(clipped * (value / np.maximum(weigh(clipped), 1e-20)), 1)
    reached = weigh(clipped)
    return clipped + (1 - clipped) * (np.maximum(value - reached, 0) / np.maximum(1 - reached, 1e-6))


@stage("operators/local/show.cl")
def show_local(
    level: np.ndarray,
    coarser: np.ndarray,
    result: np.ndarray,
    gains: np.ndarray,
    wraps: bool,
    display_range: float,
    has_afterimages: bool,
    afterimages: np.ndarray,
) -> np.ndarray:
    tone, red, blue = add_band.reference(level, coarser, result, gains, wraps)
    value = np.clip(np.expm1(np.minimum(tone, 30)) / (display_range - 1), 0, 1)
    if has_afterimages:
        value = value * np.clip(get_field(afterimages, len(value))[0], 0, 1)
    green = (1 - LUMINANCE[0] * red - LUMINANCE[2] * blue) / LUMINANCE[1]
    return _in_gamut(np.stack([red, green, blue]), value)
