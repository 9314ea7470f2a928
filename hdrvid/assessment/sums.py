"""Sums of luminance over directions, each pixel by its solid angle ω.

A stage leaves partial sums, so that many work-items share the work and no float grows too large to take
its next term. The host adds those up.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hdrvid.assessment.cells import Grid
from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.regions import OUTSIDE, TARGET, Region
from hdrvid.devices.backend import Argument, Backend, Image, floats, stage
from hdrvid.stages.environment_map import turned
from hdrvid.stages.filters import resample
from hdrvid.stages.rays import packed, rays
from hdrvid.stages.scene import Scene
from hdrvid.vision.glare_ratings import Moments
from hdrvid.vision.view import View

T = TypeVar("T")

AHEAD = (0.0, 0.0, 1.0)
NO_SCREEN = (0.0, 0.0, 0.0)

_ROWS, _COLUMNS = 8, 16
_NOWHERE: tuple[Argument, ...] = (np.zeros((1, 1), np.uint8), 0, 0, 0, 0)


def _partial_sums(terms: list[np.ndarray], rows: int, columns: int) -> np.ndarray:
    """Over each so many rows, and over the columns that are `columns` apart."""
    height, width = terms[0].shape
    padded = np.pad(terms, ((0, 0), (0, -height % rows), (0, -width % columns)))
    return padded.reshape(len(terms), -1, rows, padded.shape[2] // columns, columns).sum(axis=(2, 3))


@stage("assessment/sums.cl")
def sum_region(
    light: np.ndarray,
    view: np.ndarray,
    rows: int,
    labels: np.ndarray,
    left: int,
    top: int,
    columns: int,
    lines: int,
) -> np.ndarray:
    x, y, z, area, level = (
        plane[top : top + lines].take(np.arange(left, left + columns), axis=1, mode="wrap")
        for plane in (*rays(view, light.shape), light[0])
    )
    target = area * (labels == TARGET)
    return _partial_sums([target * factor for factor in (1, level, level**2, x, y, z)], rows, _COLUMNS)


def _labels_at(labels: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.pad(labels, 1)[np.ix_(y.clip(-1, len(labels)) + 1, x.clip(-1, labels.shape[1]) + 1)]


@stage("assessment/sums.cl")
def sum_cells(
    light: np.ndarray,
    view: np.ndarray,
    wraps: bool,
    column_edges: np.ndarray,
    row_edges: np.ndarray,
    cell_rows: int,
    shifts: np.ndarray,
    labels: np.ndarray,
    left: int,
    top: int,
    columns: int,
    lines: int,
) -> np.ndarray:
    (height, width), grids = light.shape[1:], []
    i, j = (np.arange(edges[0], edges[-1]) for edges in (column_edges, row_edges))
    label = _labels_at(labels, i, j)
    for across, down in shifts.reshape(-1, 2):
        x, y = (left + across + i) % width if wraps else left + across + i, top + down + j
        at = np.ix_(y.clip(0, height - 1), x.clip(0, width - 1))
        area = rays(view, light.shape)[3][at] * np.outer((y >= 0) & (y < height), (x >= 0) & (x < width))
        is_ground = (label == OUTSIDE) & (_labels_at(labels, i + across, j + down) == OUTSIDE)
        terms = [
            area * part * factor for part in (label == TARGET, is_ground) for factor in (1, light[0][at])
        ]
        strips = np.add.reduceat(terms, row_edges[:-1] - j[0], axis=1)
        grids.append(np.add.reduceat(strips, column_edges[:-1] - i[0], axis=2))
    return np.concatenate(grids, axis=1)


@stage("assessment/sums.cl")
def sum_around(
    light: np.ndarray,
    view: np.ndarray,
    rows: int,
    gaze: np.ndarray,
    screen: np.ndarray,
    facing: np.ndarray,
    nearest: float,
    farthest: float,
    floor: float,
    least: float,
    labels: np.ndarray,
    left: int,
    top: int,
    columns: int,
    lines: int,
) -> np.ndarray:
    pixels = rays(view, light.shape)
    squared = ((pixels[:3] - gaze[:, None, None]) ** 2).sum(axis=0)
    area = pixels[3] * (
        (squared >= nearest) & (squared <= farthest) & (np.tensordot(screen, pixels[:3], 1) <= 0)
    )
    if lines:
        area[top : top + lines, np.arange(left, left + columns) % light.shape[2]] *= labels == OUTSIDE
    theta = np.degrees(2 * np.arcsin(np.sqrt(squared.clip(1e-8, 4)) / 2))
    flux = np.where(light[0] > least, light[0] - floor, 0) * area
    lux = flux * np.maximum(np.tensordot(facing, pixels[:3], 1), 0)
    return _partial_sums([area * (least <= 0), flux, *(lux / theta**n for n in range(4))], rows, _COLUMNS)


@stage("assessment/sums.cl")
def sum_sources(
    light: np.ndarray, view: np.ndarray, rows: int, axes: np.ndarray, low: float, high: float
) -> np.ndarray:
    pixels, level, terms = rays(view, light.shape), light[0], []
    (x, y, z), area = turned(axes, pixels), pixels[3]
    for chosen in ((level > low) & (level <= high), level > high):
        own = area * (chosen & (z > 0))
        terms += [own, *(own * level * factor for factor in (1, x, y, z))]
    return _partial_sums(terms, rows, light.shape[2])


@dataclass(frozen=True)
class Patch:
    """The light in a region."""

    mean: float = math.nan
    """Its luminance; NaN if it has no pixel in the scene."""
    unevenness: float = 0.0
    """The standard deviation over the mean."""
    solid_angle: float = 0.0
    direction: tuple[float, ...] = AHEAD


@dataclass(frozen=True)
class Cells:
    """The light in a grid at each of several places, shaped (places, rows, columns).

    A cell on the outline has a part of the target and a part of the ground.
    """

    target_area: np.ndarray
    target: np.ndarray
    """The mean luminance of that part; 0 if there is none."""
    ground_area: np.ndarray
    ground: np.ndarray

    def at(self, places: np.ndarray) -> "Cells":
        return Cells(
            self.target_area[places], self.target[places], self.ground_area[places], self.ground[places]
        )

    def cropped(self, grid: Grid) -> "Cells":
        return Cells(*map(grid.cropped, (self.target_area, self.target, self.ground_area, self.ground)))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean within the outline, by solid angle, at as many places as there are values for."""
        area = self.target_area[: len(values)]
        return (values * area).sum(axis=(1, 2), dtype=float) / area.sum(axis=(1, 2), dtype=float)


@dataclass(frozen=True)
class LuminanceMap:
    """A plane of luminance, and which way its pixels look."""

    backend: Backend
    plane: Image
    view: View

    @classmethod
    def of(cls, scene: Scene) -> "LuminanceMap":
        return cls(scene.backend, scene.luminance, scene.view)

    @property
    def _geometry(self) -> tuple[Argument, ...]:
        return self.plane, packed(self.view)

    def _totals(self, image: Image, meaning: Callable[[list[float]], T]) -> Deferred[T]:
        pending = self.backend.fetch(image)
        return lambda: meaning(pending()[0].sum(axis=(1, 2), dtype=float).tolist())

    @property
    def size(self) -> tuple[int, int]:
        return self.plane.width, self.plane.height

    def patch(self, region: Region) -> Deferred[Patch]:
        if not region.labels.size:
            return Patch

        def meaning(sums: list[float]) -> Patch:
            area, flux, squares, *toward = sums
            if not area:
                return Patch()
            length, spread = math.hypot(*toward), area * squares / flux**2 if flux > 1e-20 else 1
            direction = tuple(part / length for part in toward) if length else AHEAD
            unevenness = math.sqrt(max(spread - 1, 0))
            return Patch(max(flux, 0) / area, unevenness, area * region.exact_share, direction)

        shape = (6, math.ceil(len(region.labels) / _ROWS), _COLUMNS)
        return self._totals(
            self.backend.run(sum_region, shape, *self._geometry, _ROWS, *_window(region)), meaning
        )

    def cells(self, region: Region, grid: Grid, shifts: Sequence[tuple[int, int]]) -> Deferred[Cells]:
        """The grid, moved by each shift. The target itself is never ground, wherever the grid is."""
        rows, columns = grid.shape
        where = self.view.wraps, grid.columns, grid.rows, rows, np.array(shifts, np.int32).ravel()
        pending = self.backend.fetch(
            self.backend.run(
                sum_cells, (4, len(shifts) * rows, columns), *self._geometry, *where, *_window(region)
            )
        )

        def meaning() -> Cells:
            sums = pending()[0].reshape(4, len(shifts), rows, columns)
            target, ground = np.maximum(sums[1::2], 0) / np.maximum(sums[::2], 1e-30)
            return Cells(sums[0], target, sums[2], ground)

        return meaning

    def _around(
        self,
        gaze: tuple[float, ...],
        angles: tuple[float, float],
        floor: float = 0.0,
        without: Region | None = None,
        least: float = 0.0,
        screen: tuple[float, ...] = NO_SCREEN,
        facing: tuple[float, ...] | None = None,
    ) -> Image:
        chords = (4 * math.sin(math.radians(angle) / 2) ** 2 for angle in angles)
        which: tuple[Argument, ...] = (
            floats(gaze),
            floats(screen),
            floats(facing or gaze),
            *chords,
            float(floor),
            float(max(least, floor)),
        )
        shape = (6, math.ceil(self.plane.height / _ROWS), _COLUMNS)
        window = _window(without) if without else _NOWHERE
        return self.backend.run(sum_around, shape, *self._geometry, _ROWS, *which, *window)

    def moments(
        self,
        gaze: tuple[float, ...],
        angles: tuple[float, float],
        floor: float = 0.0,
        without: Region | None = None,
        *,
        least: float = 0.0,
        screen: tuple[float, ...] = NO_SCREEN,
        facing: tuple[float, ...] | None = None,
    ) -> Deferred[Moments]:
        """Of the light above `floor` that is between two angles from the gaze, and not in a target.

        Only pixels above `least` count, and none on that side of a plane to which its normal `screen` points.
        A source's illuminance is that on a plane whose normal is `facing`, or else the gaze.
        """
        sums = self._around(gaze, angles, floor, without, least, screen, facing)
        return self._totals(sums, lambda totals: Moments(*totals[2:]))

    def mean_within(self, gaze: tuple[float, ...], angle: float) -> Deferred[float]:
        """The mean luminance up to so many degrees from the gaze; NaN if no pixel is there."""
        return self._totals(
            self._around(gaze, (0, angle)), lambda sums: sums[1] / sums[0] if sums[0] else math.nan
        )

    def bright_blocks(self, side: int, turn: np.ndarray, low: float, high: float) -> Deferred[np.ndarray]:
        """Σω, ΣLω, and ΣLω times the direction's x, y and z, in square blocks of the front hemisphere.

        `turn` is from the eye's axes, in which those directions are, to the picture's.
        Shaped (2, 5, blocks): for the pixels between `low` and `high`, and for those above.
        """
        shape = (10, math.ceil(self.plane.height / side), self.plane.width)
        strips = self.backend.run(sum_sources, shape, *self._geometry, side, floats(turn.T), low, high)
        pending = self.backend.fetch(
            resample.across(self.backend, strips, resample.blocks(self.plane.width, side))
        )
        return lambda: pending()[0].reshape(2, 5, -1)


def _window(region: Region) -> tuple[Argument, ...]:
    return region.labels, region.left, region.top, *region.labels.shape[::-1]
