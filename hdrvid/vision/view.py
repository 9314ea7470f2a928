"""The geometry of a picture: which way each point of it looks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

DEFAULT_FOV = 40.0
"""Degrees across the longer side, for a picture that does not say."""

MAX_CELLS = 360
"""The most foveal cells on a side. Eq. 5.1 has a pole at 180°."""

_Map = Callable[[np.ndarray], np.ndarray]
# For each projection: from the angle off the axis to the radius in the picture plane, and back.
# All have slope 1 at the centre, so that a radius there is an angle in radians.
_PROJECTIONS: dict[str, tuple[_Map, _Map]] = {
    "perspective": (np.tan, np.arctan),
    "angular fisheye": (np.positive, np.positive),
    "hemispherical fisheye": (np.sin, lambda r: np.arcsin(np.minimum(r, 1))),
    "stereographic fisheye": (lambda a: 2 * np.tan(a / 2), lambda r: 2 * np.arctan(r / 2)),
    "equisolid fisheye": (lambda a: 2 * np.sin(a / 2), lambda r: 2 * np.arcsin(np.minimum(r / 2, 1))),
    "panorama": (np.positive, np.positive),
    "cylindrical": (np.positive, np.positive),  # along a row; up a column it is a perspective
}
PROJECTIONS = tuple(_PROJECTIONS)
"""In the order of `cl/stages/rays.h`."""
WIDEST = {
    "perspective": 179.9,
    "angular fisheye": 360.0,
    "hemispherical fisheye": 180.0,
    "stereographic fisheye": 359.0,
    "equisolid fisheye": 360.0,
    "panorama": 360.0,
    "cylindrical": 360.0,
}
LENSES = {
    **{name.removesuffix(" fisheye"): name for name in PROJECTIONS if "fisheye" in name},
    "equirectangular": "panorama",
}
"""The projection that each value of `--projection` names."""


def upward(projection: str) -> str:
    """The projection that this one has along its middle column."""
    return "perspective" if projection == "cylindrical" else projection


@dataclass(frozen=True)
class View:
    """A projection, and half of the picture's width and height in its plane."""

    projection: str
    half_width: float
    half_height: float
    shift: tuple[float, float] = (0.0, 0.0)
    """How far right of the axis and below it the picture's middle is, in that plane. A fisheye has none."""

    @classmethod
    def from_angles(cls, projection: str, horizontal: float, vertical: float) -> "View":
        """Make a view from its full horizontal and vertical angles in degrees."""
        sides = (projection, horizontal), (upward(projection), vertical)
        across, down = (float(_PROJECTIONS[name][0](np.radians(angle) / 2)) for name, angle in sides)
        return cls(projection, across, down)

    @classmethod
    def choose(cls, declared: "View | None", fov: float | None, aspect: float) -> "View":
        """The view of a picture `aspect` times as wide as high, from what its file and the user say."""
        if fov is None:
            half = math.tan(math.radians(DEFAULT_FOV) / 2)
            return declared or cls("perspective", half * min(aspect, 1), half / max(aspect, 1))
        projection = declared.projection if declared else "perspective"
        if fov > WIDEST[projection]:
            projection = "panorama" if aspect >= 1.5 else "angular fisheye"
        square = cls.from_angles(projection, fov, fov)
        view = replace(square, half_height=square.half_width / aspect)
        return (
            view.shifted(*declared.shift_shares) if declared and declared.projection == projection else view
        )

    def shifted(self, right: float, down: float) -> "View":
        """With the middle moved by these shares of half the width and height."""
        return replace(self, shift=(right * self.half_width, down * self.half_height))

    @property
    def shift_shares(self) -> tuple[float, float]:
        return self.shift[0] / self.half_width, self.shift[1] / self.half_height

    @property
    def fov(self) -> float:
        """The horizontal field of view in degrees."""
        return 2 * math.degrees(float(_PROJECTIONS[self.projection][1](np.array(self.half_width))))

    @property
    def wraps(self) -> bool:
        """Whether the picture's right edge meets its left."""
        return self.projection in ("panorama", "cylindrical") and self.fov > 359.9

    @property
    def has_poles(self) -> bool:
        """Whether it is a panorama of the whole sphere."""
        return self.wraps and self.projection == "panorama" and self.half_height > 0.999 * math.pi / 2

    @property
    def image_circle(self) -> float:
        """The radius beyond which a fisheye shows nothing: 90° off the axis, or more if its view is wider."""
        if "fisheye" not in self.projection:
            return math.inf
        hemisphere = float(_PROJECTIONS[self.projection][0](np.array(math.pi / 2)))
        behind = 2.0 if self.projection == "equisolid fisheye" else math.inf
        return min(max(hemisphere, self.half_width, self.half_height), behind)

    def holds(self, angle: float) -> bool:
        """Whether the picture has every direction up to so many degrees from its axis, or nearly."""
        side = _PROJECTIONS[self.projection][1](np.array(self.half_width - abs(self.shift[0])))
        upper = _PROJECTIONS[upward(self.projection)][1](np.array(self.half_height - abs(self.shift[1])))
        return math.degrees(min(float(side), float(upper))) >= 0.995 * angle

    def cells(self, width: int, height: int) -> tuple[int, int]:
        """Columns and rows of the foveal image, in cells of 1° (Mollis 2004, eq. 5.1) or of one pixel."""
        # A hemispherical fisheye crowds its rim, so it needs more cells than its centre suggests.
        per_unit = max(1 / 0.01745, self.fov / (2 * self.half_width))
        per_unit = min(per_unit, MAX_CELLS / (2 * max(self.half_width, self.half_height)))
        columns, rows = round(2 * self.half_width * per_unit), round(2 * self.half_height * per_unit)
        return min(max(columns, 1), width), min(max(rows, 1), height)

    def _plane(self, columns: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Plane coordinates of the centres of a grid."""
        u = ((np.arange(columns) + 0.5) / columns * 2 - 1) * self.half_width
        v = ((np.arange(rows) + 0.5) / rows * 2 - 1) * self.half_height
        return u[None, :] + self.shift[0], v[:, None] + self.shift[1]

    def inside(self, columns: int, rows: int) -> np.ndarray:
        """Which points of a grid are part of the scene."""
        return np.hypot(*self._plane(columns, rows)) <= self.image_circle

    def _look(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        u, v = np.broadcast_arrays(u, v)
        if self.projection in ("panorama", "cylindrical"):
            v = _PROJECTIONS[upward(self.projection)][1](v)
            return np.stack([np.sin(u) * np.cos(v), np.sin(v), np.cos(u) * np.cos(v)])
        radius = np.maximum(np.hypot(u, v), 1e-12)
        angle = _PROJECTIONS[self.projection][1](radius)
        return np.stack([u / radius * np.sin(angle), v / radius * np.sin(angle), np.cos(angle)])

    def directions(self, columns: int, rows: int) -> np.ndarray:
        """Unit vectors through the centres of a grid, shaped (3, rows, columns)."""
        return self._look(*self._plane(columns, rows))

    def locate(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For unit vectors: how far across and down the picture each is, from −1 to 1; how many times
        more the picture is stretched there than in its middle; and whether it holds the direction at all.

        A panorama's stretch along its rows does not count.
        """
        x, y, z = directions
        if self.projection in ("panorama", "cylindrical"):
            level, is_flat = np.maximum(np.hypot(x, z), 1e-6), self.projection == "cylindrical"
            u, v = np.arctan2(x, z), y / level if is_flat else np.arctan2(y, level)
            stretch, held = level ** (-2 * is_flat), np.True_
        else:
            off_axis = np.maximum(np.hypot(x, y), 1e-6)
            factor = {
                "perspective": lambda: 1 / np.maximum(z, 1e-6),
                "angular fisheye": lambda: np.arctan2(off_axis, z) / off_axis,
                "hemispherical fisheye": lambda: np.ones_like(z),
                "stereographic fisheye": lambda: 2 / np.maximum(1 + z, 1e-6),
                "equisolid fisheye": lambda: np.sqrt(2 / np.maximum(1 + z, 1e-6)),
            }[self.projection]()
            u, v, stretch = x * factor, y * factor, factor ** (1 + (self.projection == "perspective"))
            held = (off_axis * factor <= self.image_circle) & ((z > 0) | (WIDEST[self.projection] > 180))
        u, v = (u - self.shift[0]) / self.half_width, (v - self.shift[1]) / self.half_height
        return u, v, stretch, held & (np.maximum(np.abs(u), np.abs(v)) <= 1.001)

    def toward(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The inverse of `locate`."""
        return self._look(u * self.half_width + self.shift[0], v * self.half_height + self.shift[1])

    @cached_property
    def most_stretch(self) -> float:
        """The largest stretch that `locate` gives, but for a fisheye's very rim, where it has no bound."""
        _, _, stretch, held = self.locate(self.directions(64, 64))
        return float(stretch[held & self.inside(64, 64)].clip(1, 8).max(initial=1))

    def solid_angles(self, columns: int, rows: int) -> np.ndarray:
        """The steradians that each cell of a grid covers."""
        u, v = self._plane(columns, rows)
        du, dv = self.half_width / columns, self.half_height / rows
        across = self._look(u + du, v) - self._look(u - du, v)
        down = self._look(u, v + dv) - self._look(u, v - dv)
        return np.linalg.norm(np.cross(across, down, axis=0), axis=0)

    def pixels_per_degree(self, width: int, height: int, columns: int, rows: int) -> np.ndarray:
        """At each point of a grid over a picture. Where the stretch differs by direction, it is the mean."""
        square_degrees = self.solid_angles(columns, rows) * math.degrees(1) ** 2
        return np.sqrt(width * height / (columns * rows) / np.maximum(square_degrees, 1e-9))

    def sampling_rates(self, width: int, height: int) -> np.ndarray:
        """Pixels per degree in each foveal cell.

        One figure serves the whole picture (Mollis 2004, eq. 5.3), except in the fisheyes whose
        radial scale changes toward the rim.
        """
        columns, rows = self.cells(width, height)
        if self.projection not in ("hemispherical fisheye", "stereographic fisheye", "equisolid fisheye"):
            return np.full((rows, columns), width / self.fov)
        local = self.pixels_per_degree(width, height, columns, rows)
        return np.where(self.inside(columns, rows), local, local.min())
