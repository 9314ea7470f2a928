"""A grid of cells on a target and around it, and the places beside it at which clutter is measured.

The cells are a fixed share of the target's shorter side, or single pixels if it is small. So the cost of a
level, and its value, hardly depend on the picture's resolution.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hdrvid.assessment.regions import OUTSIDE, TARGET, Region
from hdrvid.devices.backend import fixed
from hdrvid.vision.view import View

ACROSS, ACROSS_IF_EXACT = 8, 24
"""Cells across the target's shorter side. If the ground is known, each costs far less."""
_PAD, _PAD_OF_BOX = 6, 9
"""Cells beyond each side of the target."""
_WIDE_MARGIN = 3
"""Quarters of a box's shorter side."""
_MOST = 96
"""Cells along a side."""


@dataclass(frozen=True, eq=False)
class Grid:
    """It depends on the target's shape alone, and not on its place."""

    columns: np.ndarray
    rows: np.ndarray
    """The edges of the cells, in pixels from the corner of the region's labels."""
    is_target: np.ndarray
    """Which cells have some of the target."""
    is_ground: np.ndarray
    """Which cells show what is behind the target. Those in the margin of a box do not."""
    blurs: tuple[np.ndarray, np.ndarray]
    """The matrices that smooth down the columns and along the rows, within the target's box."""
    is_box: bool
    wider: "Grid | None" = None
    """For a box: the same cells with a wider margin, to clear the arms if it is on a person's coat."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows) - 1, len(self.columns) - 1

    def cropped(self, values: np.ndarray) -> np.ndarray:
        """The values of the cells within the target's box."""
        pad = _PAD_OF_BOX if self.is_box else _PAD
        return values[..., pad:-pad, pad:-pad].copy()

    def smoothed(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted mean around each `cropped` cell. Its Gaussian has σ a quarter of the shorter side."""
        down, across = self.blurs
        sums, total = down @ np.stack([values * weights, weights]) @ across
        return sums / np.maximum(total, 1e-30)


def _edges(start: float, pixels: float, cells: int, pad: int) -> np.ndarray:
    return np.floor(start + np.arange(-pad, cells + pad + 1) * pixels / cells + 0.5).astype(np.int32)


def _shares(mask: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The share of each cell that a mask covers."""
    table = np.pad(mask.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))[:, columns.clip(0, mask.shape[1])]
    table = np.pad(table.cumsum(axis=0), ((1, 0), (0, 0)))[rows.clip(0, len(mask))]
    return np.diff(np.diff(table, axis=0), axis=1) / np.outer(np.diff(rows), np.diff(columns))


def _gaussian(cells: int, sigma: float) -> np.ndarray:
    steps = np.subtract.outer(np.arange(cells), np.arange(cells)) / sigma
    return np.where(np.abs(steps) < 5, np.exp(-steps * steps / 2), 0).astype(np.float32)


@lru_cache(maxsize=128)
def _grid(stored: bytes, width: int, is_box: bool, pixel_aspect: float, across: int) -> Grid:
    region = Region(0, 0, np.frombuffer(stored, np.uint8).reshape(-1, width), is_box)
    box, side = region.box, min(region.sides[0] * pixel_aspect, region.sides[1])
    sides = box.w * pixel_aspect / side, box.h / side
    counts = [
        min(round(across * own), int(pixels), _MOST) for own, pixels in zip(sides, box[2:], strict=True)
    ]
    pad = _PAD_OF_BOX if is_box else _PAD
    columns, rows = _edges(box.x, box.w, counts[0], pad), _edges(box.y, box.h, counts[1], pad)
    quarter_x, quarter_y = (count / own / 4 for count, own in zip(counts, sides, strict=True))
    is_ground = _shares(region.labels != OUTSIDE, columns, rows) <= 0.5
    blurs = _gaussian(counts[1], quarter_y), _gaussian(counts[0], quarter_x)
    is_target = _shares(region.labels == TARGET, columns, rows) > 0
    grid = Grid(fixed(columns), fixed(rows), is_target, is_ground, blurs, is_box)
    if not is_box:
        return grid

    def beyond(quarters: int) -> np.ndarray:
        x, y = (max(pad - math.floor(quarters * each + 0.5), 3) for each in (quarter_x, quarter_y))
        own = is_ground.copy()
        own[y:-y, x:-x] = False
        return own

    wider = replace(grid, is_ground=beyond(_WIDE_MARGIN))
    return replace(grid, is_ground=beyond(1), wider=wider)


def grid_of(region: Region, pixel_aspect: float, across: int = ACROSS) -> Grid:
    """The grid of a region that is not empty. The aspect is rounded, so that a moving box keeps its grid."""
    aspect = 2 ** (round(4 * math.log2(pixel_aspect)) / 4)
    return _grid(region.labels.tobytes(), region.labels.shape[1], region.is_box, aspect, across)


@lru_cache(maxsize=256)
def pixel_aspect_at(view: View, size: tuple[int, int], x: float, y: float) -> float:
    """The angle across the pixel at this place, over the angle down it."""
    u, v = (
        2 * (x + np.array([-0.25, 0.25, 0, 0])) / size[0] - 1,
        2 * (y + np.array([0, 0, -0.25, 0.25])) / size[1] - 1,
    )
    directions = view.toward(u, v)
    across, down = np.linalg.norm(directions[:, 1::2] - directions[:, ::2], axis=0) + 1e-12
    return float(np.clip(across / down, 1 / 16, 16))


def up_and_down(region: Region) -> list[tuple[int, int]]:
    return [(0, n * int(region.box.h)) for n in (-1, 1)]


def shifts(region: Region, size: tuple[int, int], *, wraps: bool) -> list[tuple[int, int]]:
    """No shift, followed by those that move the outline by one and two widths to each side.

    A place that is mostly outside the picture is passed over. If that leaves under two, the outline is also
    moved up and down.
    """
    box = region.box

    def share_inside(shift: tuple[int, int]) -> float:
        x, y = box.x + shift[0], box.y + shift[1]
        across = size[0] - abs(shift[0]) if wraps else min(x + box.w, size[0]) - max(x, 0)
        return min(max(across, 0), box.w) * max(min(y + box.h, size[1]) - max(y, 0), 0) / (box.w * box.h)

    beside, above = [(n * int(box.w), 0) for n in (-1, 1, -2, 2)], up_and_down(region)
    chosen = [shift for shift in beside if share_inside(shift) >= 0.5]
    if len(chosen) < 2:
        chosen += [shift for shift in above if share_inside(shift) >= 0.5]
    return [(0, 0), *(chosen or [shift for shift in beside + above if share_inside(shift)])]
