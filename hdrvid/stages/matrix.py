"""Linear combinations of R, G and B."""

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import Backend, Image, LightInput, floats, stage
from hdrvid.stages.screen import Shading
from hdrvid.vision.colour import into_gamut, weigh


@stage("stages/matrix.cl", per_plane=True)
def combine(light: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.stack([weigh(light, row) for row in matrix.reshape(-1, 3)])


@stage("stages/matrix.cl")
def show_linear(light: np.ndarray, matrix: np.ndarray, keep_hue: bool) -> np.ndarray:
    rgb = combine.reference(light, matrix)
    return into_gamut(rgb) if keep_hue else rgb


def combined(backend: Backend, light: LightInput, matrix: ArrayLike) -> Image:
    """An image with one plane for each row of `matrix`."""
    weights = floats(matrix)
    return backend.run(combine, (len(weights) // 3, light.height, light.width), light, weights)


def through(light: LightInput, matrix: ArrayLike, *, keep_hue: bool = False) -> Shading:
    """Show `light` through a 3 × 3 matrix."""
    return Shading(show_linear, (light, floats(matrix), keep_hue))
