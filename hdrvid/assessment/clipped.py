"""The light that a frame's clipped pixels could really have, to tell which figures that would change."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.regions import TARGET, Region
from hdrvid.assessment.sums import NO_SCREEN
from hdrvid.vision.glare_ratings import Moments
from hdrvid.vision.view import View

MATTERS = 0.1
"""Chosen: the share by which clipped pixels must be able to change a figure, for it to get the caution."""
_MOST = 4000
"""Of more pixels than this, an even sample stands for all."""
_GRID = 128


@lru_cache(maxsize=8)
def _solid_angles(view: View) -> np.ndarray:
    return view.solid_angles(_GRID, _GRID) * view.inside(_GRID, _GRID)


@dataclass(frozen=True, eq=False)
class ClippedPixels:
    """They are usually few, so the host sums them one by one, and the device is spared a pass."""

    rows: np.ndarray
    columns: np.ndarray
    size: tuple[int, int]
    view: View
    luminance: float
    is_mended: bool
    """Whether the user has given them a luminance, which is then trusted unless they are in a target."""

    def are_in(self, region: Region) -> bool:
        y, x = self.rows - region.top, (self.columns - region.left) % self.size[0]
        is_near = (y >= 0) & (y < region.labels.shape[0]) & (x < region.labels.shape[1])
        return bool((region.labels[y[is_near], x[is_near]] == TARGET).any())

    @cached_property
    def _sources(self) -> tuple[np.ndarray, np.ndarray]:
        """Their directions, and L·ω of each."""
        step = len(self.rows) // _MOST + 1
        u, v = (
            (at[::step] + 0.5) / side for at, side in zip((self.columns, self.rows), self.size, strict=True)
        )
        areas = _solid_angles(self.view)[(v * _GRID).astype(int), (u * _GRID).astype(int)]
        flux = self.luminance * step * _GRID**2 / math.prod(self.size) * areas
        return self.view.toward(2 * u - 1, 2 * v - 1), flux

    def moments(
        self,
        gaze: tuple[float, ...],
        angles: tuple[float, float],
        floor: float = 0.0,
        *,
        least: float = 0.0,
        screen: tuple[float, ...] = NO_SCREEN,
        facing: tuple[float, ...] | None = None,
    ) -> Deferred[Moments]:
        """As `LuminanceMap.moments`, of the light that the scene lacks. That is none once they are mended."""
        directions, flux = self._sources
        cosines = np.dot(gaze, directions).clip(-1, 1)
        theta = np.degrees(np.arccos(cosines))
        counts = (theta >= angles[0]) & (theta <= angles[1]) & (np.dot(screen, directions) <= 0)
        counts &= self.luminance > max(least, floor) and not self.is_mended
        admitted = np.maximum(np.dot(facing or gaze, directions), 0)
        lux, inverse = (flux * admitted)[counts], 1 / np.maximum(theta[counts], 1e-3)
        return lambda: Moments(*(float(lux @ inverse**power) for power in range(4)))
