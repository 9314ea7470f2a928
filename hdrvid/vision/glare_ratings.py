"""The standard measures of glare: the veil that hides a target, and ratings of discomfort.

Luminances are in cd/m², illuminances in lux, and angles in degrees.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

VEIL_ANGLES = (0.1, 90.0)
INCREMENT_ANGLES = (1.5, 60.0)
"""The angles from the gaze between which light counts, for `veil` and for `threshold_increment`."""
NEAR_LAMP_ANGLES = (0.1, 1.5)
"""Between these, only lamps count for the threshold increment, and by another formula (EN 13201-3)."""
ROOF = 21.0
"""Degrees above the gaze from which a car's roof screens light: 20 above the horizon, looking 1 down."""

DARKEST_ROAD = 0.05
LEAST_DGP, LEAST_DGP_LUX = 0.2, 380.0
"""Below these values, a rating is outside the range that it was fitted to."""
UGR_SCALE = (10.0, 30.0)
GLARE_PROTECTION = {"high": 0.35, "medium": 0.40, "minimum": 0.45}
"""EN 17037's levels, each with the DGP that may be exceeded for `GLARE_ALLOWANCE` of the hours of use.

Unconfirmed: the standard's own text was not at hand."""
GLARE_ALLOWANCE = 0.05


class Moments(NamedTuple):
    """Sums over sources, each of which puts E on the eye from θ off the gaze."""

    plain: float
    """Σ E"""
    first: float
    """Σ E/θ"""
    second: float
    third: float


NO_LIGHT = Moments(0.0, 0.0, 0.0, 0.0)


def veil_age_term(age: float) -> float:
    return 1 + (age / 62.5) ** 4


def veil(light: Moments, age_term: float) -> float:
    """The veiling luminance of CIE 146, for an eye of middling pigment."""
    return 10 * light.third + (5 * light.second + 0.05 * light.first) * age_term + 0.00125 * light.plain


def threshold_increment(light: Moments, road: float, age: float, near_lamps: Moments = NO_LIGHT) -> float:
    """The threshold increment in per cent, for a road of this mean luminance."""
    veiling = 9.86 * (1 + (age / 66.4) ** 4) * light.second
    veiling += 10 * near_lamps.third + 5 * near_lamps.second * veil_age_term(age)
    return 65 * veiling / road**0.8 if road <= 5 else 95 * veiling / road**1.05


def position_index(off_axis: ArrayLike, from_vertical: ArrayLike) -> np.ndarray:
    """Guth's P: how much less a source disturbs than it would on the line of sight.

    `from_vertical` is 0 straight above that line, 90 beside it and 180 below.
    """
    sigma, tau = np.asarray(off_axis, float), np.asarray(from_vertical, float)
    above = (35.2 - 0.31889 * tau - 1.22 * np.exp(-2 * tau / 9)) * sigma / 1e3 + (
        21 + 0.26667 * tau - 0.002963 * tau**2
    ) * sigma**2 / 1e5
    stretch = np.sqrt(1 + 0.3225 * np.cos(np.radians(tau)) ** 2)
    b = np.degrees(np.arctan2(np.sin(np.radians(sigma)) * stretch, np.cos(np.radians(sigma))))
    return np.minimum(np.exp(np.where(tau <= 90, above, 6.49e-3 * b + 21e-5 * b**2)), 16)


def daylight_glare_probability(illuminance: float, sources: float) -> float:
    """DGP. `sources` is Σ L²·ω/P² over the sources of glare."""
    contrast = math.log10(1 + sources / illuminance**1.87) if sources else 0.0
    return min(5.87e-5 * illuminance + 0.092 * contrast + 0.159, 1.0)


def unified_glare_rating(background: float, sources: float) -> float:
    """UGR, for a `background` above 0. With no source it is 0, as in Radiance's `evalglare`."""
    return 8 * math.log10(0.25 * sources / background) if sources else 0.0
