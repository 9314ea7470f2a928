"""Light that is scattered inside the eye: the veiling luminance, and the point spread function."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import log_luminance, ramp

YOUNG_SCATTER = 0.087
"""K, the share of light that becomes a veil in a young eye (Moon and Spencer 1945, by way of Mollis 2004)."""

VEIL_CORE = math.radians(1.66)
"""Chosen: the weight is rounded off within this angle, which keeps its sum that over all other 1° cells."""


WIDE_SKIRT = 72.37 * math.radians(1) ** 2
"""f₂ of `flare_basis` is this over θ², in radians."""


def veil_weight(theta: ArrayLike) -> np.ndarray:
    """How much a source `theta` radians away adds to the veil: cos θ / θ², and nothing from behind."""
    return np.maximum(np.cos(theta), 0) / np.square(theta)


def rounded_veil_weight(theta: np.ndarray) -> np.ndarray:
    """`veil_weight` with a dome for its pole, which meets it at `VEIL_CORE` in slope and curvature."""
    depth = np.maximum(1 - (theta / VEIL_CORE) ** 2, 0)
    return veil_weight(np.maximum(theta, VEIL_CORE)) * (1 + depth + depth**2)


def pupil_diameter(luminance: ArrayLike) -> np.ndarray:
    """The pupil in mm, from 1.9 to 7.9.

    Durand and Dorsey (2000) print the 1 inside the logarithm, so that the pupil never passes 4.9 mm.
    This form is attributed to Spencer and others (1995); unconfirmed.
    """
    return 4.9 - 3 * np.tanh(0.4 * (log_luminance(luminance) + 1))


def flare_basis(theta: ArrayLike, wavelength: float) -> np.ndarray:
    """Spencer's f₀ to f₃ per steradian, at `theta` degrees and `wavelength` nm (Durand and Dorsey, eq. 7).

    They are the core, two skirts and the coloured halo. The paper has radians for degrees and lacks the
    factor 19.75; as here, each integrates to 1 over the hemisphere.
    """
    theta = np.asarray(theta, dtype=np.float64)
    return np.stack(
        [
            2.61e6 * np.exp(-((theta / 0.02) ** 2)),
            20.91 / (theta + 0.02) ** 3,
            72.37 / (theta + 0.02) ** 2,
            436.9 * 568 / wavelength * np.exp(-19.75 * (theta - 3 * wavelength / 568) ** 2),
        ]
    )


def flare_weights(pupil: float, straylight: float = 1.0) -> np.ndarray:
    """The weights of f₀ to f₃ for a pupil in mm (Durand and Dorsey 2000, eq. 8). They sum to 1.

    Chosen: `straylight` multiplies the wide skirt, at the cost of the core and the narrow skirt.
    """
    opening = float(ramp(2, 7, pupil))
    wide, halo = 0.138 + 0.08 * opening, 0.033 * opening
    narrow = np.array([1 - 0.478 - wide - halo, 0.478])
    wide = min(wide * straylight, 0.9)
    return np.array([*(narrow * (1 - wide - halo) / narrow.sum()), wide, halo])


def scatter_beyond(widths: ArrayLike, pupil: float) -> np.ndarray:
    """The share of light that Deeley's ocular transfer function spreads wider than each s, in degrees.

    OTF = exp(−(ρ / (20.9 − 2.1d))^(1.3 − 0.07d)) (Krawczyk and others 2005, eq. 10) is exactly a mixture of
    the Gaussians exp(−r²/s²), which pass exp(−(π s ρ)²). Their s² has a one-sided stable distribution, and
    this is its integral form. So the spread has a narrow core, and a skirt that reaches for degrees.
    """
    a, angle = (1.3 - 0.07 * pupil) / 2, (np.arange(64) + 0.5) * (math.pi / 64)
    shape = (np.sin(a * angle) ** a / np.sin(angle)) ** (1 / (1 - a)) * np.sin((1 - a) * angle)
    squared = (np.asarray(widths) * math.pi * (20.9 - 2.1 * pupil)) ** 2
    return -np.expm1(-np.multiply.outer(squared ** (-a / (1 - a)), shape)).mean(axis=-1)
