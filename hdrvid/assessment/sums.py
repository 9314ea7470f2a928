"""Sums of luminance over directions, each pixel by its solid angle ω.

A stage leaves partial sums, so that many work-items share the work and no float grows too large to take
its next term. The host adds those up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.regions import BAND, TARGET, Region
from hdrvid.devices.backend import Argument, Backend, Image, floats, stage
from hdrvid.stages.filters import resample
from hdrvid.stages.rays import packed, rays
from hdrvid.vision.glare_ratings import Moments
from hdrvid.vision.view import View

T = TypeVar("T")

AHEAD = (0.0, 0.0, 1.0)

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
    ceiling: float,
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
    target, band = area * (labels == TARGET), area * ((labels == BAND) & (level <= ceiling))
    powers = [part * level**n for part in (target, band) for n in range(3)]
    return _partial_sums([*powers, target * x, target * y, target * z], rows, _COLUMNS)


@stage("assessment/sums.cl")
def sum_around(
    light: np.ndarray,
    view: np.ndarray,
    rows: int,
    gaze: np.ndarray,
    nearest: float,
    farthest: float,
    floor: float,
    labels: np.ndarray,
    left: int,
    top: int,
    columns: int,
    lines: int,
) -> np.ndarray:
    pixels = rays(view, light.shape)
    squared = ((pixels[:3] - gaze[:, None, None]) ** 2).sum(axis=0)
    area = pixels[3] * ((squared >= nearest) & (squared <= farthest))
    if lines:
        area[top : top + lines, np.arange(left, left + columns) % light.shape[2]] *= labels != TARGET
    theta = np.degrees(2 * np.arcsin(np.sqrt(squared.clip(1e-8, 4)) / 2))
    flux = np.maximum(light[0] - floor, 0) * area
    lux = flux * (1 - squared / 2)
    return _partial_sums([area * (floor <= 0), flux, *(lux / theta**n for n in range(4))], rows, _COLUMNS)


@stage("assessment/sums.cl")
def sum_sources(light: np.ndarray, view: np.ndarray, rows: int, low: float, high: float) -> np.ndarray:
    (x, y, z, area), level, terms = rays(view, light.shape), light[0], []
    for chosen in ((level > low) & (level <= high), level > high):
        own = area * (chosen & (z > 0))
        terms += [own, *(own * level * factor for factor in (1, x, y, z))]
    return _partial_sums(terms, rows, light.shape[2])


@dataclass(frozen=True)
class Surface:
    mean: float = math.nan
    """Its luminance; NaN if it has no pixel in the scene."""
    unevenness: float = 0.0
    """The standard deviation over the mean."""

    @classmethod
    def of(cls, area: float, flux: float, squares: float) -> "Surface":
        spread = area * squares / flux**2 if flux > 1e-20 else 1
        return cls(max(flux, 0) / area, math.sqrt(max(spread - 1, 0))) if area else cls()


@dataclass(frozen=True)
class Patch:
    """The light in a region."""

    target: Surface = Surface()
    band: Surface = Surface()
    solid_angle: float = 0.0
    direction: tuple[float, ...] = AHEAD


@dataclass(frozen=True)
class LuminanceMap:
    """A plane of luminance, and which way its pixels look."""

    backend: Backend
    plane: Image
    view: View

    @property
    def _geometry(self) -> tuple[Argument, ...]:
        return self.plane, packed(self.view)

    def _totals(self, image: Image, meaning: Callable[[list[float]], T]) -> Deferred[T]:
        pending = self.backend.fetch(image)
        return lambda: meaning(pending()[0].sum(axis=(1, 2), dtype=float).tolist())

    def patch(self, region: Region, ceiling: float = 1e30) -> Deferred[Patch]:
        """Pixels above `ceiling` are no part of the band."""
        if not region.labels.size:
            return Patch

        def meaning(sums: list[float]) -> Patch:
            length = math.hypot(*sums[6:])
            direction = tuple(part / length for part in sums[6:]) if length else AHEAD
            return Patch(
                Surface.of(*sums[:3]), Surface.of(*sums[3:6]), sums[0] * region.exact_share, direction
            )

        shape = (9, math.ceil(len(region.labels) / _ROWS), _COLUMNS)
        return self._totals(
            self.backend.run(sum_region, shape, *self._geometry, _ROWS, ceiling, *_window(region)), meaning
        )

    def _around(
        self, gaze: tuple[float, ...], angles: tuple[float, float], floor: float, without: Region | None
    ) -> Image:
        chords = (4 * math.sin(math.radians(angle) / 2) ** 2 for angle in angles)
        arguments: tuple[Argument, ...] = (
            floats(gaze),
            *chords,
            float(floor),
            *(_window(without) if without else _NOWHERE),
        )
        shape = (6, math.ceil(self.plane.height / _ROWS), _COLUMNS)
        return self.backend.run(sum_around, shape, *self._geometry, _ROWS, *arguments)

    def moments(
        self,
        gaze: tuple[float, ...],
        angles: tuple[float, float],
        floor: float = 0.0,
        without: Region | None = None,
    ) -> Deferred[Moments]:
        """Of the light above `floor` that is between two angles from the gaze, and not in a target."""
        return self._totals(self._around(gaze, angles, floor, without), lambda sums: Moments(*sums[2:]))

    def mean_within(self, angle: float) -> Deferred[float]:
        """The mean luminance up to so many degrees from the axis; NaN if no pixel is there."""
        return self._totals(
            self._around(AHEAD, (0, angle), 0, None), lambda sums: sums[1] / sums[0] if sums[0] else math.nan
        )

    def bright_blocks(self, side: int, low: float, high: float) -> Deferred[np.ndarray]:
        """Σω, ΣLω, and ΣLω times the direction's x, y and z, in square blocks of the front hemisphere.

        Shaped (2, 5, blocks): for the pixels between `low` and `high`, and for those above.
        """
        shape = (10, math.ceil(self.plane.height / side), self.plane.width)
        strips = self.backend.run(sum_sources, shape, *self._geometry, side, low, high)
        pending = self.backend.fetch(
            resample.across(self.backend, strips, resample.blocks(self.plane.width, side))
        )
        return lambda: pending()[0].reshape(2, 5, -1)


def _window(region: Region) -> tuple[Argument, ...]:
    return region.labels, region.left, region.top, *region.labels.shape[::-1]
