"""The scene along a gaze: a perspective view, and the glare from all that is around it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hdrvid.devices.backend import Image, floats, pitch, stage
from hdrvid.stages.environment_map import EnvironmentMap, turned
from hdrvid.stages.filters import resample
from hdrvid.stages.filters.multigrid import spline
from hdrvid.stages.filters.pyramid import add_to
from hdrvid.stages.rays import packed, rays, unpacked
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import THESIS_SPREAD, PointSpread, scattered, veil_from
from hdrvid.vision.colour import weigh
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.maths import smoothstep
from hdrvid.vision.view import View

HEMISPHERE = View.from_angles("angular fisheye", 180, 180)

_FADING = (80.0, 90.0)
"""Chosen: the degrees from the gaze over which a source leaves the field of vision."""
_VEIL_SIDE = 128
"""The most points across the hemisphere, for the veil from distant sources."""
_FINER, _NEAR = 3, 8
"""The veil from nearby sources has a grid over the view alone, `_FINER` times finer and reaching `_NEAR`
steps.
"""
_MOST_VEIL_POINTS = 180
_EDGE = math.radians(1)


def _held(view: np.ndarray, source: np.ndarray, turn: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return unpacked(source).locate(turned(turn, rays(view, shape)))[3]


@stage("stages/look.cl")
def weigh_surround(
    light: np.ndarray,
    weights: np.ndarray,
    view: np.ndarray,
    source: np.ndarray,
    turn: np.ndarray,
    floor: float,
) -> np.ndarray:
    weights = weights * _held(view, source, turn, light.shape)
    return np.concatenate([light * weights * (1 - floor / np.maximum(weigh(light), floor + 1e-30)), weights])


@stage("stages/look.cl", per_plane=True)
def pick_smoothly(grid: np.ndarray, places: np.ndarray) -> np.ndarray:
    total, (_, height, width) = np.zeros((len(grid), *places.shape[1:])), grid.shape
    u, v = places[0].clip(0, width), places[1].clip(0, height)
    for column, row in ((u.astype(int) + i, v.astype(int) + j) for j in range(-1, 3) for i in range(-1, 3)):
        total += (
            spline(u - column) * spline(v - row) * grid[:, row.clip(0, height - 1), column.clip(0, width - 1)]
        )
    return total


@stage("stages/look.cl")
def show_held(display: np.ndarray, view: np.ndarray, source: np.ndarray, turn: np.ndarray) -> np.ndarray:
    return display * _held(view, source, turn, display.shape)


@lru_cache(maxsize=4)
def _sharpening(size: int) -> resample.Taps:
    """A filter that undoes the environment map's blur of about 0.4 steps², which would widen a halo."""
    first = np.arange(-1, pitch(size) - 1, dtype=np.int32)
    return resample.Taps(size, first, np.outer([-0.2, 1.4, -0.2], np.ones(len(first))).astype(np.float32))


class VeilGrid(NamedTuple):
    """An angular fisheye around the gaze, and the radii in its steps between which it gives the veil."""

    view: View
    columns: int
    rows: int
    span: tuple[float, ...]


def _grids(view: View, side: int) -> tuple[VeilGrid, VeilGrid]:
    step = math.pi / side / _FINER
    across, down = (
        math.ceil(math.atan(half) / step) + _NEAR + 2 for half in (view.half_width, view.half_height)
    )
    near = View(HEMISPHERE.projection, across * step, down * step)
    return VeilGrid(near, 2 * across, 2 * down, (0, _NEAR)), VeilGrid(
        HEMISPHERE, side, side, (_NEAR / _FINER,)
    )


@lru_cache(maxsize=8)
def _field_of_vision(grid: VeilGrid, without: View | None) -> np.ndarray:
    """The solid angle of each point, as far as it counts."""
    x, y, z, area = rays(packed(grid.view), (grid.rows, grid.columns))
    weights = area * (1 - smoothstep(*_FADING, np.degrees(np.arccos(z.clip(-1, 1)))))
    if without:
        sides = ((x, without.half_width), (y, without.half_height))
        past = np.maximum(*(np.arctan2(np.abs(axis), z) - math.atan(half) for axis, half in sides))
        weights = weights * smoothstep(-_EDGE, _EDGE, past)
    return weights[None].astype(np.float32)


def _veil_size(view: View, width: int, height: int) -> tuple[int, int]:
    columns, rows = view.cells(width, height)
    density = min(2, _MOST_VEIL_POINTS / max(columns, rows))
    return min(math.ceil(density * columns), width), min(math.ceil(density * rows), height)


@lru_cache(maxsize=8)
def _places(view: View, columns: int, rows: int, grid: VeilGrid) -> np.ndarray:
    """Where on the grid the points of a view's veil are."""
    u, v, *_ = grid.view.locate(view.directions(columns, rows))
    return (np.stack([(u + 1) * grid.columns, (v + 1) * grid.rows]) / 2 - 0.5).astype(np.float32)


@lru_cache(maxsize=32)
def _directions(view: View, columns: int, rows: int) -> np.ndarray:
    return view.directions(columns, rows).astype(np.float32)


@lru_cache(maxsize=2)
def _ones(width: int, height: int) -> np.ndarray:
    return np.broadcast_to(np.float32(1), (3, height, width))


@lru_cache(maxsize=4)
def _cone(angle: float) -> np.ndarray:
    """Directions up to so many degrees from the axis."""
    cone = View.from_angles("angular fisheye", 1.99 * angle, 1.99 * angle)
    directions = _directions(cone, 41, 41)
    return directions[:, directions[2] >= math.cos(cone.half_width)]


class GazeScene(Scene):
    """The eye adapts to this view, but its veil comes from the whole hemisphere around the gaze.

    What the picture does not hold is no part of the scene, and stays black.
    """

    def __init__(
        self,
        environment: EnvironmentMap,
        view: View,
        size: tuple[int, int],
        gaze: Gaze,
        gains: np.ndarray,
        sdr_gamma: float | None = None,
    ) -> None:
        super().__init__(
            environment.backend, environment.seen(view, *size, gaze, gains), view, sdr_gamma=sdr_gamma
        )
        self._environment, self.gaze, self._gains, self.source_view = (
            environment,
            gaze,
            gains,
            environment.view,
        )
        self._turn = gaze.turn.astype(np.float32)
        self._masks: dict[tuple[int, ...], np.ndarray] = {}
        self._same_view: GazeScene | None = None

    def resized(self, size: tuple[int, int]) -> "GazeScene":
        """The same view in other pixels. It shares this one's veil, unless that has too few for its grid."""
        other = GazeScene(self._environment, self.view, size, self.gaze, self._gains, self.sdr_gamma)
        if _veil_size(self.view, *size) == _veil_size(self.view, self.width, self.height):
            other._same_view = self
        return other

    def _are_held(self, directions: np.ndarray) -> np.ndarray:
        return self.source_view.locate(turned(self._turn, directions))[3]

    @cached_property
    def _is_filled(self) -> bool:
        view = self.view
        around = View(view.projection, 1.05 * view.half_width, 1.05 * view.half_height)
        return self.source_view.has_poles or bool(self._are_held(_directions(around, 24, 24)).all())

    def inside(self, grid: np.ndarray) -> np.ndarray:
        """Which points the picture holds. A view that is wholly off the picture counts as a black scene."""
        own = super().inside(grid)
        if not self._is_filled and own.shape not in self._masks:
            held = own & self._are_held(_directions(self.view, own.shape[1], own.shape[0]))
            self._masks[own.shape] = held if held.any() else own
        return self._masks.get(own.shape, own)

    @property
    def _is_whole(self) -> bool:
        return super()._is_whole and self._is_filled

    def holds(self, angle: float) -> bool:
        """Whether the input has every direction up to so many degrees from the gaze, in view or not."""
        return self.cached(("holds", angle), None, lambda: bool(self._are_held(_cone(angle)).all()))

    def shows(self, direction: tuple[float, ...]) -> bool:
        return bool(self.view.locate(self._turn.T @ np.array(direction)[:, None])[3][0])

    def _geometry(self, view: View) -> tuple[np.ndarray, ...]:
        return packed(view), packed(self.source_view), floats(self._turn)

    def framed(self, picture: Shading) -> Shading:
        if self._is_filled:
            return picture
        return Shading(show_held, (picture.shaded(self.backend), *self._geometry(self.view)))

    @property
    def coverage(self) -> Image | None:
        if self._is_filled:
            return None
        ones = self.backend.constant(_ones(self.width, self.height))
        return Shading(show_held, (ones, *self._geometry(self.view))).shaded(self.backend)

    def weighed_on(self, grid: VeilGrid, floor: float = 0.0, without: View | None = None) -> Image:
        """The light above `floor` times ω, and that ω, of what is in the field of vision."""
        light = self._environment.seen(grid.view, grid.columns, grid.rows, self.gaze, self._gains)
        weights, geometry = self.backend.constant(_field_of_vision(grid, without)), self._geometry(grid.view)
        return self.backend.run(
            weigh_surround, (4, grid.rows, grid.columns), light, weights, *geometry, floor
        )

    def veil_on(self, grid: VeilGrid, weighed: Image, size: tuple[int, int], function: PointSpread) -> Image:
        backend, places = self.backend, _places(self.view, *size, grid)

        def stages(sources: Image) -> list[Image]:
            if grid.span[0]:
                tall = resample.down(backend, sources, _sharpening(grid.rows))
                sources = resample.across(backend, tall, _sharpening(grid.columns))
            sums = scattered(backend, sources, grid.view, *grid.span, spread=function)
            return [backend.run(pick_smoothly, (4, size[1], size[0]), sums, backend.constant(places))]

        return backend.replayed((grid, self.view, size, function), stages, weighed)[0]

    def _summed(
        self, sources: Callable[[VeilGrid], Image], size: tuple[int, int], function: PointSpread
    ) -> Image:
        side = min(max(math.ceil(1.5 * math.pi * self._environment.density), 12), _VEIL_SIDE)
        near, far = (self.veil_on(grid, sources(grid), size, function) for grid in _grids(self.view, side))
        return self.backend.run(add_to, near.shape, near, far, 1.0)

    def _scattered(self, floor: float, without: View | None) -> Image:
        size = _veil_size(self.view, self.width, self.height)
        return self._summed(lambda grid: self.weighed_on(grid, floor, without), size, THESIS_SPREAD)

    def spread(self, function: PointSpread, sources: Callable[[Image], Image]) -> Image:
        size = self.weighed_light.width, self.weighed_light.height
        return self._summed(lambda grid: sources(self.weighed_on(grid)), size, function)

    @cached_property
    def _veil(self) -> Sequence[Image]:
        if self._same_view:
            return self._same_view._veil
        return veil_from(self.backend, self._scattered(0.0, None))

    def _reductions(self, names: tuple[Reduction, ...]) -> Sequence[Image]:
        """Its veil is not made of its own light alone, so these are no one sequence."""
        return list(map(self._reduced, names))

    def beyond(self, floor: float) -> np.ndarray:
        return np.maximum(self.backend.download(self._scattered(float(floor), self.view))[:3], 0)
