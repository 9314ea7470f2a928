"""The veil: V = ∫ w·L / ∫ w over the whole view, with w = cos θ / θ² (Mollis 2004, §5.3).

The thesis sums over all other 1° cells, with a fixed kernel that it trims to keep up. A lamp's halo is then
a square, which jumps as the lamp crosses from cell to cell. Departures:

- The light is shared out among points half a degree apart, so that a lamp keeps its place between them.
- w is rounded off near the source, where the thesis leaves out the source's own cell.
- The angles are true in any projection, light counts by its solid angle, and nothing is trimmed.

The sum is split into bands of distance. Each reaches twice as far as the one before, on a grid with half
the points a side, so the cost grows only with the number of points. Each band's weights are smooth on its
own grid, or the grid would show in the halo. The last band joins all pairs of its few points, with weights
that are worked out once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrvid.devices.backend import Backend, Image, Stage, fixed, floats, pitch, stage
from hdrvid.stages import all_pairs
from hdrvid.stages.filters import resample
from hdrvid.stages.filters.multigrid import for_blocks, prolong, restrict
from hdrvid.stages.matrix import combine
from hdrvid.stages.reduce import Blocks
from hdrvid.vision.colour import LUMINANCE
from hdrvid.vision.glare import VEIL_CORE, rounded_veil_weight
from hdrvid.vision.view import View

_POINTS_A_CELL = 2
_PLAIN_FOV = 120
"""A view has `_POINTS_A_CELL` points for each of its degrees, or of so many, but never under one a cell."""
_NARROW = 12_000
_NARROW_REACH, _WIDE_REACH = 7, 5
"""The distance at which a band ends, in steps of its own grid. More is rounder, and costs little up to a
`_NARROW` number of points, where a halo is also largest."""
_ALL_PAIRS = 1400
"""A grid of no more points than this is summed whole."""
_FAR = 1e9
_FACET = 12
"""Pixels over which straight interpolation of a halo does not show."""
_AS_COLOURS, _AS_LUMINANCE = fixed(floats(np.eye(3))), fixed(floats(LUMINANCE))


def _neighbours(grid: np.ndarray, window: tuple[int, ...]) -> np.ndarray:
    """For each point but those of the margins, the window of points around it."""
    return sliding_window_view(np.pad(grid, ((0, 0), (window[0] // 2,) * 2, (0, 0))), window, axis=(1, 2))


def _angles(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Between rays. The fourth plane of `others` has the least squared chord that counts."""
    squared = sum((others[axis] - own[axis]) ** 2 for axis in range(3))
    return 2 * np.arcsin(np.minimum(np.sqrt(np.maximum(squared, others[3])) / 2, 1))


@lru_cache(maxsize=16)
def _weights(
    packed: bytes,
    shape: tuple[int, ...],
    window: tuple[int, ...],
    weight: Callable[..., np.ndarray],
    *terms: float,
) -> np.ndarray:
    others = _neighbours(np.frombuffer(packed, np.float32).reshape(shape), window)
    return weight(_angles(others[:, :, :, window[0] // 2, window[1] // 2, None, None], others), *terms)


def band_sums(
    light: np.ndarray, rays: np.ndarray, band: np.ndarray, weight: Callable[..., np.ndarray], *terms: float
) -> np.ndarray:
    """The reference of `cl/stages/veil.h`. `weight` takes angles in radians, and then the terms."""
    weights = _weights(rays.tobytes(), rays.shape, band.shape, weight, *terms)
    return np.einsum("pyxvu,yxvu->pyx", _neighbours(light, band.shape), weights * band)


@stage("stages/veil.cl")
def weigh_sources(sums: np.ndarray, areas: np.ndarray) -> np.ndarray:
    return np.concatenate([sums * areas[0], areas[1:]])


@stage("stages/veil.cl")
def scatter(
    light: np.ndarray,
    rays: np.ndarray,
    wider: np.ndarray,
    band: np.ndarray,
    reach_x: int,
    reach_y: int,
    core: float,
) -> np.ndarray:
    return wider + band_sums(light, rays, band, rounded_veil_weight)


class PointSpread(NamedTuple):
    """A point spread function."""

    weight: Callable[[np.ndarray], np.ndarray]
    """The function itself, of an angle in radians."""
    stage: Stage
    """The stage that sums one band of it."""
    terms: tuple[float, ...]
    """That stage's last arguments."""
    pole: int
    """The highest power of 1/θ in it."""


THESIS_SPREAD = PointSpread(rounded_veil_weight, scatter, (VEIL_CORE**2,), 2)


@dataclass(frozen=True)
class _Band:
    size: tuple[int, int]
    reach: tuple[int, int]
    shares: np.ndarray
    margins: resample.Taps
    """Taps that add the columns that the band reaches beyond the sides. They are 0, or wrap around."""
    rays: np.ndarray
    """The directions of the points, including those margins."""


@dataclass(frozen=True)
class _LastBand:
    """A band that joins all pairs of points."""

    size: tuple[int, int]
    weights: np.ndarray


def _share_beyond(radius: float, squared: np.ndarray, pole: int) -> np.ndarray:
    """The part of 1/θ^pole that is left to wider bands: all of it from `radius` on, and a dome within."""
    return (
        (1 - np.maximum(1 - squared / radius**2, 0) ** 3) ** (pole / 2) if radius else np.ones_like(squared)
    )


def _shares(
    across: np.ndarray, down: np.ndarray, steps: tuple[float, float], inner: float, outer: float, pole: int
) -> np.ndarray:
    """A band's share at these distances in columns and in rows."""
    # Points are kept half a step apart: each from itself, and all where they meet at a pole.
    apart = np.maximum((across * steps[0]) ** 2 + (down[:, None] * steps[1]) ** 2, math.prod(steps) / 4)
    shares = _share_beyond(inner, apart, pole) - _share_beyond(outer, apart, pole)
    return shares.astype(np.float32)


def _rays(view: View, size: tuple[int, int]) -> np.ndarray:
    closest = view.solid_angles(*size) / 4 + 1e-12
    return np.concatenate([view.directions(*size), closest[None]]).astype(np.float32)


def _last_band(
    view: View, size: tuple[int, int], steps: tuple[float, float], inner: float, spread: PointSpread
) -> _LastBand:
    (width, height), rays = size, _rays(view, size)
    apart = np.minimum(np.arange(width), np.arange(width, 0, -1)) if view.wraps else np.arange(width)
    shares = _shares(apart, np.arange(height), steps, inner, _FAR, spread.pole)
    y, x, v, u = np.ogrid[: (height + 1) // 2, : (width + 1) // 2, :height, :width]
    weights = shares.take(abs(y - v) * width + abs(x - u)) * spread.weight(
        _angles(rays[:, y, x], rays[:, v, u])
    )
    return _LastBand(size, all_pairs.folded_weights(weights))


def _band(
    view: View, size: tuple[int, int], steps: tuple[float, float], inner: float, outer: float, pole: int
) -> _Band:
    """Plan one band. `steps` are this grid's; they and the radii are in steps of the finest grid."""
    farthest = size[0] // 2 if view.wraps else size[0] - 1, size[1] - 1
    reach_x, reach_y = (
        min(math.ceil(outer / step) - 1, most) for step, most in zip(steps, farthest, strict=True)
    )
    shares = _shares(
        np.arange(-reach_x, reach_x + 1), np.arange(-reach_y, reach_y + 1), steps, inner, outer, pole
    )
    if view.wraps and 2 * reach_x == size[0]:
        shares[:, [0, -1]] /= 2  # these are one column, reached both ways round
    columns = np.arange(-reach_x, pitch(size[0] + 2 * reach_x) - reach_x, dtype=np.int32)
    is_there = view.wraps | ((columns >= 0) & (columns < size[0]))
    margins = resample.Taps(size[0] + 2 * reach_x, columns, is_there[None].astype(np.float32), view.wraps)
    rays = _rays(view, size).take(columns[: margins.size], 2, mode="wrap")
    return _Band(size, (reach_x, reach_y), fixed(shares), margins, rays)


@lru_cache(maxsize=8)
def _bands(
    view: View, columns: int, rows: int, span: tuple[float, float], spread: PointSpread
) -> list[_Band | _LastBand]:
    """The bands of distance, from the innermost outward."""
    bands: list[_Band | _LastBand] = []
    width, height, inner = columns, rows, span[0]
    if span[1] < _FAR:
        return [_band(view, (columns, rows), (1, 1), *span, spread.pole)]
    reach = _NARROW_REACH if columns * rows <= _NARROW or inner else _WIDE_REACH
    while True:
        steps = columns / width, rows / height
        if width * height <= _ALL_PAIRS and any(view.shift):  # which is not the same in a mirror
            return [*bands, _band(view, (width, height), steps, inner, _FAR, spread.pole)]
        if width * height <= _ALL_PAIRS:
            return [*bands, _last_band(view, (width, height), steps, inner, spread)]
        bands.append(_band(view, (width, height), steps, inner, reach * min(steps), spread.pole))
        width, height, inner = (width + 1) // 2, (height + 1) // 2, reach * min(steps)


@lru_cache(maxsize=8)
def _gathering(
    view: View, width: int, height: int, side: int, points_a_cell: int
) -> tuple[resample.Taps, resample.Taps, np.ndarray]:
    """How blocks are summed into the finest grid; and there, the solid angle of one pixel and of them all."""
    cells = view.cells(width, height)
    # Toward the edge of a wide perspective view, a cell is far under a degree.
    density = (
        points_a_cell * min(max(max(view.fov, _PLAIN_FOV) / cells[0], 0.5), 1)
        if view.projection == "perspective"
        else points_a_cell
    )
    columns, rows = (
        min(max(round(density * count), 1), pixels)
        for count, pixels in zip(cells, (width, height), strict=True)
    )
    across, down = restrict(width, columns, view.wraps, cubic=False), restrict(height, rows, cubic=False)
    pixel = (
        view.solid_angles(columns, rows) * view.inside(columns, rows) * (columns * rows / (width * height))
    )
    counts = np.outer(*(taps.weights.sum(axis=0)[: taps.size] for taps in (down, across)))
    across, down = for_blocks(across, width, side), for_blocks(down, height, side)
    return across, down, np.stack([pixel, pixel * counts]).astype(np.float32)


def _enlarged(backend: Backend, image: Image, columns: int, rows: int, wraps: bool) -> Image:
    wide = resample.across(backend, image, prolong(image.width, columns, wraps))
    return resample.down(backend, wide, prolong(image.height, rows))


def weighed_light(backend: Backend, blocks: Blocks, view: View, points_a_cell: int = _POINTS_A_CELL) -> Image:
    """R, G and B times ω, and that ω, on a grid with so many points a degree."""
    across, down, areas = _gathering(view, blocks.width, blocks.height, blocks.side, points_a_cell)
    sums = resample.across(backend, resample.down(backend, blocks.sums, down), across)
    return backend.run(weigh_sources, (4, *sums.shape[1:]), sums, backend.constant(areas))


def veil_sums(backend: Backend, blocks: Blocks, view: View) -> Image:
    """∫ w·L for R, G and B, and ∫ w, on a grid with two points a degree."""
    return scattered(backend, weighed_light(backend, blocks, view), view)


def scattered(
    backend: Backend,
    weighed: Image,
    view: View,
    inner: float = 0.0,
    outer: float = _FAR,
    *,
    spread: PointSpread = THESIS_SPREAD,
) -> Image:
    """The sums of `veil_sums` on any grid. `weighed` has each point's light times its ω, and that ω.

    With radii, in steps of the grid, it is only the part that bands between those two would give.
    """
    lights, bands = [weighed], _bands(view, weighed.width, weighed.height, (inner, outer), spread)
    for band in bands[1:]:
        (columns, rows), finer = band.size, lights[-1]
        short = resample.down(backend, finer, restrict(finer.height, rows))
        lights.append(resample.across(backend, short, restrict(finer.width, columns, view.wraps)))

    total: Image | None = None
    for band, sources in zip(bands[::-1], lights[::-1], strict=True):
        if isinstance(band, _LastBand):
            total = all_pairs.summed(backend, sources, band.weights)
            continue
        if total:
            total = _enlarged(backend, total, sources.width, sources.height, view.wraps)
        wide, rays = resample.across(backend, sources, band.margins), backend.constant(band.rays)
        arguments = (wide, rays, total or backend.upload(np.zeros(sources.shape, np.float32)), band.shares)
        total = backend.run(spread.stage, sources.shape, *arguments, *band.reach, *spread.terms)
    assert total
    return total


@stage("stages/veil.cl", per_plane=True)
def divide_sums(sums: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return combine.reference(np.maximum(sums[:3], 0) / np.maximum(sums[3], np.float32(1e-12)), matrix)


def veil_from(backend: Backend, sums: Image) -> list[Image]:
    """V as R, G and B, and as luminance."""
    return [
        backend.run(divide_sums, (len(matrix) // 3, sums.height, sums.width), sums, matrix)
        for matrix in (_AS_COLOURS, _AS_LUMINANCE)
    ]


def veil_field(backend: Backend, grid: Image | np.ndarray, width: int, wraps: bool) -> Image:
    """A veil as a field for a picture of this width."""

    def stretch(image: Image) -> list[Image]:
        pixels_apart = width / image.width
        if pixels_apart > _FACET / 2 and math.prod(image.shape) > 3:
            factor = min(max(math.ceil(pixels_apart / _FACET), 2), 8)
            image = _enlarged(backend, image, factor * image.width, factor * image.height, wraps)
        return [resample.across(backend, image, replace(resample.tent(image.width, width), wraps=wraps))]

    image = grid if isinstance(grid, Image) else backend.upload(grid)
    return backend.replayed(("veil field", width, wraps), stretch, image)[0]


@stage("stages/add_veil.cl", per_plane=True)
def add_veil(light: np.ndarray, veil: np.ndarray, direct: float, scattered: float) -> np.ndarray:
    return direct * light + scattered * resample.get_field(veil, light.shape[1])


def veiled(backend: Backend, light: Image, field: Image, direct: float, scattered: float) -> Image:
    """The light on the retina: so much of the scene's, and so much of a `veil_field`."""
    return backend.run(add_veil, light.shape, light, field, direct, scattered)
