"""What differs over the view whatever its light: the pixels per degree, and the visual field."""

import math
from functools import lru_cache

import numpy as np

from hdrvid.vision.view import View
from hdrvid.vision.visual_field import VisualField


@lru_cache(maxsize=8)
def _geometry(view: View, size: tuple[int, int], columns: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's direction, and the pixels per degree there.

    A projection may stretch more one way than the other. A band has no direction, so it gets their mean.
    """
    square_degrees = view.solid_angles(columns, rows) * math.degrees(1) ** 2
    rates = np.sqrt(math.prod(size) / (columns * rows) / np.maximum(square_degrees, 1e-9))
    inside = view.inside(columns, rows)
    return view.directions(columns, rows), np.where(inside, rates, rates[inside].min(initial=rates.max()))


@lru_cache(maxsize=16)
def field_grid(
    view: View, size: tuple[int, int], columns: int, rows: int, field: VisualField | None
) -> np.ndarray:
    """The `field` of `bands.matched` for a picture of this size, with no afterimages."""
    directions, rates = _geometry(view, size, columns, rows)
    grid = np.zeros((4, rows, columns), np.float32)
    grid[0] = rates
    if field:
        grid[1:3] = field.at(directions)
    return grid
