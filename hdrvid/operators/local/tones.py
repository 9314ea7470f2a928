"""The tone curve for an eye at one moment: dimmed by night, age and lag, or over-exposed by dazzle.

All the constants are chosen.
"""

from typing import NamedTuple

import numpy as np

from hdrvid.eye import Eye, dazzle
from hdrvid.operators.local.curve import MIDDLE, Z, blurred
from hdrvid.operators.local.state import State
from hdrvid.stages.curves import KNOTS, LN_KNOTS
from hdrvid.vision import contrast
from hdrvid.vision.maths import DARKEST, LN10, log_luminance, smoothstep

_ABOVE_ABSOLUTE_THRESHOLD = smoothstep(float(log_luminance(DARKEST)), -5, log_luminance(KNOTS))
"""A factor on the curve, so that black is shown as black."""
_MOST_FLATTENING = 0.7
"""The share of the curve's slope that the eye's lag may take away."""
_MOST_EXPOSURE = 30.0
"""The gain of the strongest dazzle. Nearer to white, the display would lack room for what is still seen."""
_HALF_COLOUR = 0.1
"""In cd/m², for a young and adapted eye."""
_MOST_COLOUR = 1.02
"""With this factor, colour is whole from 50 times that luminance on, as the cones' weight is."""


class Tones(NamedTuple):
    """Tables over the luminances of `KNOTS`."""

    shown: np.ndarray
    """The linear display value of a mesopic luminance."""
    raised: np.ndarray
    """The factor by which the eye's lag raises the threshold."""
    colour_shares: np.ndarray
    """The share of the colour that is seen."""
    saturation: float
    """One number: the share of the colour that dazzle leaves."""


def _dimmed(state: State, dark: np.ndarray, age_factor: float) -> np.ndarray:
    """The curve times the brightness of each level, for an eye with this elevation in dark adaptation."""
    # Lamps dim less than their surroundings do, and so stand out at night.
    apparent = np.exp(state.ln_anchor + 1.4 * np.maximum(Z, 0))
    dimming = np.log(
        contrast.brightness(apparent / (contrast.age_factor(age_factor, 0, apparent) * 100**dark))
    )
    steps = np.diff(state.ln_curve)
    rise = np.cumsum(
        np.concatenate([[0], np.maximum(steps + np.diff(dimming), (1 - _MOST_FLATTENING) * steps)])
    )
    return np.exp(np.minimum(state.ln_curve[MIDDLE] + dimming[MIDDLE] + rise - rise[MIDDLE], 0))


def _exposure(state: State) -> np.ndarray:
    """The gain of dazzle. It is that of the eye, but no more than the rise of the anchor accounts for.

    The eye counts a veil as a rise of light too. Headlamps would then brighten the dark verge beside them.
    """
    rise = np.interp(state.ln_anchor + Z, state.eye.populations.ln_luminance, dazzle.smooth_rise(state.eye))
    most = max(state.summary.ln_anchor - state.ln_adapted_anchor, 0) / LN10
    return np.minimum(
        dazzle.exposure_gain(np.minimum(np.maximum.accumulate(blurred(rise)), most)), _MOST_EXPOSURE
    )


def _never_falling(raised: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The lag's factor, held so that above the anchor no threshold falls as its ground gets brighter.

    The eye finds that factor for a brief flash, whose threshold rises faster with the ground than that of a
    pattern. A bright target lights the ground of its own bands, and would otherwise free itself of the lag.
    """
    adapted = (levels * contrast.gabor_threshold(1, levels))[MIDDLE:]
    return np.concatenate([raised[:MIDDLE], np.maximum.accumulate(raised[MIDDLE:] * adapted) / adapted])


def tones_of(state: State, eye: Eye, age_factor: float) -> Tones:
    """`age_factor` is that of the dark, over a 25-year-old's."""
    knots = state.ln_anchor + Z
    levels = np.exp(knots)
    # Populations of nearly one luminance may differ in their past, which must not put kinks in the curve.
    dark, light = map(blurred, eye.elevations(state.eye, levels))
    dimmed, exposure = _dimmed(state, dark, age_factor), _exposure(state)
    half_colour = _HALF_COLOUR * 10**dark * contrast.age_factor(age_factor, 0, levels)
    # Dazzle bleaches colours, as it does on film, by the root of what it takes from their contrast.
    saturation = float(1 + (exposure[MIDDLE] - 1) * dimmed[MIDDLE]) ** -0.5
    tables = dazzle.exposed(dimmed, exposure), _never_falling(10**dark, levels) * 10**light, half_colour
    shown, raised, half_colour = (np.interp(LN_KNOTS, knots, table) for table in tables)
    shares = np.minimum(_MOST_COLOUR * KNOTS / (KNOTS + half_colour), 1)
    shares = shares if eye.viewing.color_loss else np.ones_like(shares)
    return Tones(shown * _ABOVE_ABSOLUTE_THRESHOLD, raised, shares, saturation)
