"""What differs over the view whatever its light: the pixels per degree, and the visual field."""

from functools import lru_cache

import numpy as np

from hdrvid.vision.view import View
from hdrvid.vision.visual_field import VisualField


@lru_cache(maxsize=8)
def _geometry(view: View, size: tuple[int, int], columns: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's direction, and the pixels per degree there: a mean, as a band has no direction."""
    rates, inside = view.pixels_per_degree(*size, columns, rows), view.inside(columns, rows)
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
