"""A colour scale whose steps look even, and whose lightness only rises, so that it survives a grey print."""

from functools import cache

import numpy as np

STEPS = 256

# Ottosson's OKLab (2020): from L, a and b to the cube roots of the cones, and from the cones to Rec. 709.
_TO_ROOTS = np.array(
    [[1, 0.3963377774, 0.2158037573], [1, -0.1055613458, -0.0638541728], [1, -0.0894841775, -1.2914855480]]
)
_TO_RGB = np.array(
    [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.7076147010],
    ]
)
# Chosen, inside the gamut: lightness, chroma and hue, from night blue through purple and red to pale yellow.
_STOPS = np.array(
    [
        (0.14, 0.03, 255),
        (0.29, 0.14, 275),
        (0.42, 0.18, 315),
        (0.55, 0.19, 360),
        (0.67, 0.17, 400),
        (0.80, 0.15, 435),
        (0.91, 0.14, 460),
        (0.99, 0.04, 470),
    ]
)


@cache
def colours() -> np.ndarray:
    """Linear R, G and B of `STEPS` + 1 colours, evenly apart in OKLab."""
    along = np.linspace(0, len(_STOPS) - 1, 2000)
    lightness, chroma, hue = (np.interp(along, range(len(_STOPS)), values) for values in _STOPS.T)
    path = np.stack([lightness, chroma * np.cos(np.radians(hue)), chroma * np.sin(np.radians(hue))])
    gone = np.concatenate([[0], np.linalg.norm(np.diff(path), axis=0).cumsum()])
    even = np.array([np.interp(np.linspace(0, gone[-1], STEPS + 1), gone, axis) for axis in path])
    return (_TO_RGB @ (_TO_ROOTS @ even) ** 3).clip(0, 1)
