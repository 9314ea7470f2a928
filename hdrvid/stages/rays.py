"""Which way each pixel looks: the reference of `cl/stages/rays.h`."""

import math
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import fixed, floats
from hdrvid.vision.view import PROJECTIONS, View


@lru_cache(maxsize=16)
def packed(view: View) -> np.ndarray:
    """A view as the six numbers that a kernel takes."""
    index, circle = PROJECTIONS.index(view.projection), min(view.image_circle, 1e9)
    return fixed(floats([index, view.half_width, view.half_height, circle, *view.shift]))


def unpacked(numbers: np.ndarray) -> View:
    index, half_width, half_height, _, right, down = numbers[:6].tolist()
    return View(PROJECTIONS[int(index)], half_width, half_height, (right, down))


@lru_cache(maxsize=4)
def _rays(view: View, width: int, height: int) -> np.ndarray:
    directions = view.directions(width, height)
    step_x, step_y = 2 * view.half_width / width, 2 * view.half_height / height
    z, off_axis = directions[2], np.arccos(directions[2].clip(-1, 1))
    if view.projection == "hemispherical fisheye":
        z[...] = np.maximum(z, math.sqrt(step_x / 8))  # the area has a pole on the rim
    density = {
        "perspective": lambda: z**3,
        "angular fisheye": lambda: np.sinc(off_axis / np.pi),
        "hemispherical fisheye": lambda: 1 / z,
        "stereographic fisheye": lambda: (1 + z) ** 2 / 4,
        "equisolid fisheye": lambda: np.ones_like(z),
        "panorama": lambda: np.cos(
            (np.arange(height)[:, None] + (1 - height) / 2) * step_y + view.shift[1]
        ).clip(0),
        "cylindrical": lambda: (1 - directions[1] ** 2) ** 1.5,
    }[view.projection]()
    return np.stack([*directions, density * view.inside(width, height) * step_x * step_y], dtype=np.float32)


def rays(view: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """x, y and z of each pixel's direction, and its ω; that is 0 where it is no part of the scene."""
    return _rays(unpacked(view), shape[-1], shape[-2])
