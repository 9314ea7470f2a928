"""The grid of EN 13201-3, laid on a picture of a flat road."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.regions import Region
from hdrvid.assessment.sums import LuminanceMap
from hdrvid.errors import UsageError
from hdrvid.vision.view import View

_ORDER = "its corners go near left, near right, far right, far left"
# These are chosen.
_PATCH = np.linspace(-0.1, 0.1, 5)
"""Where a point is read, in steps of the grid. More would flatter the uniformities."""
_CLOSEST, _CLEAR = 0.5, 1.0
"""Pixels between neighbouring points: under the first they are refused, and under the second in doubt."""
_WIDE_PATCH, _NOISY = np.linspace(-0.35, 0.35, 21), 0.02
"""Where it is read across the road if pixels have this share of noise, which would spoil Uo and Ul."""
_MOST_SKEW = 1.05
"""If the points exceed the medians of the wide patches by more, highlights or markings lie on them."""


def _noise(plane: np.ndarray, y: np.ndarray, x: np.ndarray) -> float:
    """The standard deviation of white noise at some places, as a share of their level."""
    top, left = (at.astype(int).clip(0, side - 2) for at, side in zip((y, x), plane.shape, strict=True))
    a, b, c, d = (plane[top + down, left + across] for down in (0, 1) for across in (0, 1))
    return float(np.median(2 * np.abs(a - b - c + d) / np.maximum(a + b + c + d, 1e-30)) / 0.6745)


@dataclass(frozen=True)
class RoadField:
    """The carriageway between two luminaires, as the user gives it."""

    corners: tuple[float, ...]
    """The x and y of each, in the input's stored pixels."""
    lanes: int
    lane: int
    """The observer's, from 1 at the left."""
    spacing: float

    @property
    def shape(self) -> tuple[int, int]:
        """The points along the road, and across it."""
        return max(math.ceil(self.spacing / 3 - 1e-9), 10), 3 * self.lanes


@dataclass(frozen=True)
class RoadSurvey:
    points: np.ndarray
    """The luminance at each, from near to far and from left to right."""
    lane: int
    is_uneven: bool

    @property
    def average(self) -> float:
        return float(self.points.mean())

    @property
    def uo(self) -> float:
        return float(self.points.min() / self.average) if self.average else 0.0

    @property
    def ul(self) -> float:
        middle = self.points[:, 3 * self.lane - 2]
        return float(middle.min() / middle.max()) if middle.any() else 0.0


@dataclass(frozen=True)
class RoadGrid:
    """A field in a scene. The homography is between directions, so it holds for any projection."""

    field: RoadField
    view: View
    size: tuple[int, int]
    margins: tuple[int, int]
    """The input's black bars, which the scene lacks."""

    @cached_property
    def _corners(self) -> np.ndarray:
        """In the scene's pixels, shaped (2, 4)."""
        return (np.reshape(self.field.corners, (4, 2)) - self.margins).T

    @cached_property
    def _rectangle(self) -> np.ndarray:
        """The corners in space, up to one factor: each is as far along its ray as makes a parallelogram."""
        rays = self.view.toward(*(2 * self._corners / np.array(self.size)[:, None] - 1))
        lengths = np.linalg.svd(rays * [1, -1, 1, -1])[2][-1]
        return rays * lengths * np.sign(lengths.sum())

    def _directions(self, across: np.ndarray, along: np.ndarray) -> np.ndarray:
        origin, right, _, far = (corner.reshape(3, *[1] * across.ndim) for corner in self._rectangle.T)
        places = origin + across * (right - origin) + along * (far - origin)
        return places / np.linalg.norm(places, axis=0)

    def pixels(self, across: np.ndarray, along: np.ndarray) -> np.ndarray:
        """The scene's x and y of places on the field, which are shares of its width and its length."""
        u, v, *_ = self.view.locate(self._directions(*np.broadcast_arrays(across, along)))
        return np.array([(u + 1) * self.size[0] / 2, (v + 1) * self.size[1] / 2])

    def _around_points(self, *offsets: np.ndarray) -> np.ndarray:
        """The pixels at these steps along and across from each point, shaped (2, along, across, n)."""
        rows, columns = self.field.shape
        along, across = (
            (np.arange(count)[:, None] + 0.5 + own) / count
            for count, own in zip((rows, columns), offsets, strict=True)
        )
        return self.pixels(across[None, :, None, :], along[:, None, :, None]).reshape(2, rows, columns, -1)

    @cached_property
    def points(self) -> np.ndarray:
        """The scene's x and y of the grid's points, shaped (2, along, across)."""
        return self._around_points(np.zeros(1), np.zeros(1))[..., 0]

    @cached_property
    def _patches(self) -> np.ndarray:
        """Each point's patch, followed by its wide one."""
        patches, wide = self._around_points(_PATCH, _PATCH), self._around_points(_PATCH, _WIDE_PATCH)
        return np.concatenate([patches, wide], axis=3)

    @cached_property
    def _closest(self) -> tuple[float, float]:
        """The fewest pixels between neighbouring rows of points, and between neighbours in a row."""
        along, across = (np.diff(self.points, axis=axis) for axis in (1, 2))
        along, across = along[:, :, :-1], across[:, :-1]
        width = np.hypot(*across)
        return float((np.abs(along[0] * across[1] - along[1] * across[0]) / width).min()), float(width.min())

    @property
    def is_coarse(self) -> bool:
        """Whether neighbouring points share pixels, so that the road looks more uniform than it is."""
        return min(self._closest) < _CLEAR

    @cached_property
    def region(self) -> Region:
        """The pixels that are read."""
        x, y = np.clip(self._patches.reshape(2, -1).T, 0, np.subtract(self.size, 1)).astype(int).T
        read = np.zeros(self.size[::-1], bool)
        read[y, x] = True
        region = Region.of_matte(read, wraps=False)
        assert region
        return region

    def _normal(self) -> np.ndarray:
        origin, right, _, far = self._rectangle.T
        normal = np.cross(right - origin, far - origin)
        return normal / np.linalg.norm(normal)

    @property
    def observer(self) -> tuple[float, float]:
        """The eye's height, and its distance before the field, in metres. Both follow from the spacing."""
        origin, _, _, far = self._rectangle.T
        length = np.linalg.norm(far - origin)
        height, before = -origin @ self._normal(), origin @ (far - origin) / length
        return float(height * self.field.spacing / length), float(before * self.field.spacing / length)

    def check(self) -> None:
        (x, y), (width, height) = self._corners, self.size
        is_in = (np.minimum(x, y) >= 0) & (x <= width) & (y <= height)
        radii = np.hypot(
            (2 * x / width - 1) * self.view.half_width, (2 * y / height - 1) * self.view.half_height
        )
        if not (is_in & (radii <= self.view.image_circle)).all():
            whole = np.add(self.size, np.multiply(2, self.margins))
            raise UsageError(
                "a corner is outside the picture of {}x{} pixels, or on its black part".format(*whole)
            )
        rays = self.view.toward(2 * x / width - 1, 2 * y / height - 1)
        turns = np.array([np.linalg.det(np.roll(rays, -corner, axis=1)[:, :3]) for corner in range(4)])
        if not ((turns > 1e-12).all() or (turns < -1e-12).all()):
            raise UsageError(f"it is no convex quadrilateral; {_ORDER}")
        if self._rectangle[:, 0] @ self._normal() > 0 or y[0] <= y[3] or y[1] <= y[2]:
            raise UsageError(f"it is mirrored or turned; {_ORDER}")
        depth = (y[0] + y[1] - y[2] - y[3]) / 2
        if depth < self.field.shape[0] or min(self._closest) < _CLOSEST:
            what = (
                f"{depth:.1f} pixels deep" if self._closest[0] <= self._closest[1] else "too few pixels wide"
            )
            factor = math.ceil(10 * max(_CLEAR / min(self._closest), self.field.shape[0] / depth)) / 10
            raise UsageError(
                f"it is {what}, and the points of its grid cannot be told apart; "
                f"give a picture with {factor:g} times as many pixels a side"
            )

    def survey(self, light: LuminanceMap) -> Deferred[RoadSurvey]:
        from scipy.ndimage import map_coordinates  # late, as only this question needs it

        x, y = self._patches - 0.5
        top, bottom = max(math.floor(y.min()) - 1, 0), min(math.ceil(y.max()) + 2, self.size[1])
        pending = light.backend.fetch(light.plane.rows(top, bottom - top))

        def finished() -> RoadSurvey:
            band = np.maximum(pending()[0][0], 0, dtype=float)
            # Straight lines between pixels that are almost a step apart would fill in the darkest places.
            order = 3 if min(self._closest) < 2 * _CLEAR else 1
            read = np.maximum(map_coordinates(band, [y - top, x], order=order, mode="nearest"), 0)
            narrow, wide = np.split(read, [len(_PATCH) ** 2], axis=2)
            points = (wide if _noise(band, (y - top).ravel(), x.ravel()) > _NOISY else narrow).mean(axis=2)
            is_uneven = points.mean() > _MOST_SKEW * np.median(wide, axis=2).mean()
            return RoadSurvey(points, self.field.lane, bool(is_uneven))

        return finished
