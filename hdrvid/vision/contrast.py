"""The contrast at which a pattern is just seen, and how a picture keeps its appearance on a display.

Frequencies are in cycles per degree, luminances in cd/m², and contrasts are Michelson's.
`cl/operators/local/bands.cl` has the same formulas.
"""

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import log_luminance, smoothstep


def gabor_threshold(frequency: ArrayLike, luminance: ArrayLike) -> np.ndarray:
    """For a young, adapted eye that looks at a Gabor patch whose σ is one period.

    Fitted to Wuerger and others (2020) and Mantiuk and others (2011), from 0.5 to 16 cycles per degree.
    """
    squared, level = np.square(frequency), np.asarray(luminance)
    noise = 1 + 0.36**2 / squared + (0.02 + 1.6 * squared) / level
    return 0.0071 * (1 + squared / 4.5**2) * np.sqrt(noise) * (1 + np.minimum(level, 1e4) / 160) ** 0.25


def age_factor(in_the_dark: float, frequency: ArrayLike, luminance: ArrayLike) -> np.ndarray:
    """The factor by which age raises that threshold, given the factor that holds up to 3 cd/m².

    By day, only fine detail keeps it. That follows Owsley and others (1983) in kind; the form is chosen.
    """
    return in_the_dark ** (1 - smoothstep(0.5, 2, log_luminance(luminance)) * 5 / np.add(frequency, 5))


def matching_gain(at_threshold: ArrayLike, strength: ArrayLike) -> np.ndarray:
    """The gain with which a contrast of `strength` times the scene's threshold looks the same on a display.

    `at_threshold` is the display's threshold over the scene's, and is the gain of what is too faint to see.
    Strong contrast tends to C − Ts + Td, the rule of Kulikowski (1976). The way between them is chosen.
    """
    share = 1 / np.maximum(strength, 1)
    return at_threshold + np.subtract(1, at_threshold) * (1 - share) * (1 - share * share)


def brightness(luminance: ArrayLike) -> np.ndarray:
    """Chosen: how bright a field looks to an eye that is adapted to it, from 0 to 1 by day."""
    return np.divide(luminance, np.add(luminance, 30)) ** 0.25
