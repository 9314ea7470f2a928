"""From spectra to colours, for the CIE 1931 observer."""

from functools import lru_cache

import numpy as np

from hdrvid.vision.colour import PRIMARIES

EQUAL_ENERGY_RGB = (*PRIMARIES["bt709"][:6], 1 / 3, 1 / 3)
"""Primaries in which a flat spectrum is white."""

# Wyman, Sloan and Shirley (2013): each lobe's height, its middle in nm, and 1 / its width below and above.
_LOBES = (
    ((0.362, 442.0, 0.0624, 0.0374), (1.056, 599.8, 0.0264, 0.0323), (-0.065, 501.1, 0.0490, 0.0382)),
    ((0.821, 568.8, 0.0213, 0.0247), (0.286, 530.9, 0.0613, 0.0322)),
    ((1.217, 437.0, 0.0845, 0.0278), (0.681, 459.0, 0.0385, 0.0725)),
)
_VISIBLE = np.arange(340, 840.1, 0.5)


def colour_matching(wavelengths: np.ndarray) -> np.ndarray:
    """x̄, ȳ and z̄ at wavelengths in nm."""

    def lobe(height: float, middle: float, below: float, above: float) -> np.ndarray:
        offset = wavelengths - middle
        return height * np.exp(-0.5 * (offset * np.where(offset < 0, below, above)) ** 2)

    return np.array([sum(lobe(*each) for each in lobes) for lobes in _LOBES])


@lru_cache(maxsize=8)
def bands_to_xyz(first: float, last: float, count: int) -> np.ndarray:
    """The matrix to XYZ from equal bands between two wavelengths. A flat spectrum of 1 gives 1, 1, 1."""
    sums = colour_matching(_VISIBLE + 0.25).cumsum(axis=1)
    edges = np.linspace(first, last, count + 1)
    return np.abs([np.diff(np.interp(edges, _VISIBLE + 0.5, each / each[-1])) for each in sums])
