"""Colorimetry. The working space is linear Rec. 709 RGB, in which (L, L, L) has luminance L."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.maths import ramp

Primaries = tuple[float, ...]
"""CIE x and y of red, green, blue and white."""

_D65, _ACES_WHITE = (0.3127, 0.3290), (0.32168, 0.33767)
PRIMARIES: dict[str, Primaries] = {
    "bt709": (0.640, 0.330, 0.300, 0.600, 0.150, 0.060, *_D65),
    "bt2020": (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65),
    "p3": (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, *_D65),
    "ap0": (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.0770, *_ACES_WHITE),
    "ap1": (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, *_ACES_WHITE),
    "adobe-rgb": (0.640, 0.330, 0.210, 0.710, 0.150, 0.060, *_D65),
    "dci-p3": (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.314, 0.351),
    "bt601-525": (0.630, 0.340, 0.310, 0.595, 0.155, 0.070, *_D65),
    "bt601-625": (0.640, 0.330, 0.290, 0.600, 0.150, 0.060, *_D65),
    "xyz": (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3),
}

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def to_xyz(primaries: Primaries) -> np.ndarray:
    """The matrix from RGB in these primaries to CIE XYZ, with white at Y = 1."""
    x, y = np.array(primaries[0::2]), np.array(primaries[1::2])
    xyz = np.stack([x, y, 1 - x - y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


def spans_colours(primaries: Primaries) -> bool:
    """Whether eight numbers from a file are three distinct primaries and a white."""
    if len(primaries) != 8 or not np.all(np.abs(primaries) < 10) or primaries[7] < 0.01:
        return False
    try:
        return bool(np.linalg.cond(to_xyz(primaries)) < 1e4)
    except np.linalg.LinAlgError:
        return False


@lru_cache(maxsize=32)
def name_of(primaries: Primaries) -> str:
    """The key in `PRIMARIES`, or "custom"."""
    matches = (name for name, known in PRIMARIES.items() if np.allclose(primaries, known, atol=1e-3))
    return next(matches, "custom")


_WORKING_TO_XYZ = to_xyz(PRIMARIES["bt709"])


@lru_cache(maxsize=32)
def to_working(primaries: Primaries) -> np.ndarray:
    """The matrix into the working space. White stays white (Bradford), except that XYZ has no white."""
    if name_of(primaries) == "bt709":
        return np.eye(3)
    matrix = to_xyz(primaries)
    if name_of(primaries) != "xyz":
        gains = (_BRADFORD @ _WORKING_TO_XYZ.sum(axis=1)) / (_BRADFORD @ matrix.sum(axis=1))
        matrix = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD) @ matrix
    return np.linalg.solve(_WORKING_TO_XYZ, matrix)


def from_working_matrix(matrix: np.ndarray) -> tuple[Primaries, tuple[float, ...]]:
    """The primaries and the gains of R, G and B that together make this matrix into the working space."""
    xyz = _WORKING_TO_XYZ @ matrix
    found = (*(xyz[:2] / xyz.sum(axis=0)).T.ravel().tolist(), *_D65)
    primaries = PRIMARIES.get(name_of(found), found)
    return primaries, tuple(np.diag(np.linalg.solve(to_working(primaries), matrix)).tolist())


LUMINANCE = (0.2126, 0.7152, 0.0722)
"""Photopic luminance from RGB (ITU-R BT.709)."""

SCOTOPIC_GREY = (0.062, 0.608, 0.330)
"""What the rods see of RGB: Mollis (2004), eq. 5.5, scaled so that white keeps its level."""

_ROD_WHITE = float(np.array([-0.702, 1.039, 0.433]) @ _WORKING_TO_XYZ.sum(axis=1))
ROD_LUMINANCE = tuple(_ROD_WHITE * weight for weight in SCOTOPIC_GREY)
"""Scotopic luminance from RGB. White has the level of Ledda and others (2004), eq. 7, which weighs XYZ.

Departure: colours are weighed as in `SCOTOPIC_GREY`. That equation is negative for reds, which would be
black specks at night.
"""

BLUE_SHIFT = (1.05, 0.97, 1.27)
"""The hue of white in the dark (Hunt 1952, by way of Durand and Dorsey 2000)."""


def weigh(rgb: np.ndarray, weights: ArrayLike = LUMINANCE) -> np.ndarray:
    """A weighted sum over the first axis, which is R, G, B. By default, luminance."""
    red, green, blue = np.asarray(weights).tolist()
    total = red * rgb[0]
    total += green * rgb[1]
    total += blue * rgb[2]
    return total


def into_gamut(rgb: np.ndarray) -> np.ndarray:
    """Mix each colour with the grey of its own luminance until no channel is negative. Hue is kept."""
    grey, lowest = np.maximum(weigh(rgb), 0), np.minimum(rgb.min(axis=0), 0)
    return rgb + (grey - rgb) * (-lowest / (grey - lowest + 1e-30))


def colour_share(luminance: ArrayLike) -> np.ndarray:
    """How much colour is seen: none below 0.0056, all above 5.6 (Mollis 2004, eq. 5.10)."""
    return ramp(0.0056, 5.6, luminance)


def lose_colour(rgb: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """`rgb` as it looks to an eye that is adapted to `luminance`."""
    grey = weigh(rgb, SCOTOPIC_GREY)
    return grey + (rgb - grey) * colour_share(luminance)


def rod_sensitivity(luminance: ArrayLike) -> np.ndarray:
    """σ: 1 where only rods see, 0 where only cones do (Krawczyk and others 2005, eq. 7)."""
    return 0.04 / (0.04 + np.asarray(luminance))
