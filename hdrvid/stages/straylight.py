"""The veiling luminance of CIE 146 at every point of a view, summed in the bands of `veil.py`."""

import math
from functools import lru_cache, partial

import numpy as np

from hdrvid.devices.backend import Backend, Image, stage
from hdrvid.stages.filters import resample
from hdrvid.stages.reduce import Blocks
from hdrvid.stages.veil import PointSpread, band_sums, weighed_light
from hdrvid.vision import glare_ratings
from hdrvid.vision.view import View

_CORE = 0.5
"""Chosen: √(θ² + this²) stands for θ, in degrees, which rounds off the pole."""
_FEW_CELLS = 3000
"""A view with no more foveal cells has four points to a cell's side, and any other two."""
_BLUR = 0.7
"""In steps of the grid. With it, a small lamp's peak hardly depends on where it lies between the points."""


def _weight(theta: np.ndarray, age_term: float, core: float) -> np.ndarray:
    """The veil from a source so many radians away, for each unit of its L·ω."""
    inverse = 1 / np.sqrt(np.degrees(theta) ** 2 + core**2)
    one_lux = glare_ratings.Moments(*(inverse**power for power in range(4)))
    return np.maximum(np.cos(theta), 0) * glare_ratings.veil(one_lux, age_term)


@stage("stages/straylight.cl")
def scatter_straylight(
    light: np.ndarray,
    rays: np.ndarray,
    wider: np.ndarray,
    band: np.ndarray,
    reach_x: int,
    reach_y: int,
    age_term: float,
    core: float,
) -> np.ndarray:
    return wider + band_sums(light, rays, band, _weight, age_term, core)


@lru_cache(maxsize=64)
def point_spread(age_term: float) -> PointSpread:
    return PointSpread(
        partial(_weight, age_term=age_term, core=_CORE), scatter_straylight, (float(age_term), _CORE), 3
    )


@lru_cache(maxsize=64)
def scattered_share(age_term: float) -> float:
    """The veil of an even field, over its luminance."""
    theta = np.geomspace(1e-5, math.pi / 2, 400)
    return float(np.trapezoid(2 * math.pi * np.sin(theta) * _weight(theta, age_term, _CORE), theta))


def smooth_light(backend: Backend, blocks: Blocks, view: View) -> Image:
    """`weighed_light` on a grid that resolves the core."""
    is_narrow = math.prod(view.cells(blocks.width, blocks.height)) <= _FEW_CELLS
    light = weighed_light(backend, blocks, view, 4 if is_narrow else 2)
    tall = resample.down(backend, light, resample.gaussian(light.height, _BLUR))
    return resample.across(backend, tall, resample.gaussian(light.width, _BLUR, view.wraps))
