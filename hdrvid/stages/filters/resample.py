"""Separable filters: box, tent and nearest are the same two stages with different taps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np

from hdrvid.devices.backend import Backend, Image, fixed, pitch, stage


@dataclass(frozen=True)
class Taps:
    """A filter along one axis: output i is Σ weights[t, i] · input[first[i] + t], with the edges repeated."""

    size: int
    first: np.ndarray
    weights: np.ndarray
    wraps: bool = False
    """Whether a row wraps around, in place of repeating its edge."""

    def __post_init__(self) -> None:
        fixed(self.first), fixed(self.weights)


def _taps(centres: np.ndarray, reach: float, weight: Callable[[np.ndarray], np.ndarray]) -> Taps:
    """Taps for the inputs less than `reach` from each centre, weighted by their distance."""
    size = len(centres)
    # A kernel reads whole vectors of taps, also at the ragged end.
    centres = np.concatenate([centres, centres[-1] + np.arange(1, pitch(size) - size + 1)])
    first = np.floor(centres - reach + 1e-9).astype(np.int32) + 1
    count = max(int((np.ceil(centres + reach - 1e-9) - first)[:size].max()), 1)
    weights = weight(np.abs(first + np.arange(count)[:, None] - centres))
    return Taps(size, first, (weights / np.maximum(weights.sum(axis=0), 1e-30)).astype(np.float32))


def _centres(source: int, size: int) -> np.ndarray:
    return (np.arange(size) + 0.5) * (source / size) - 0.5


def tent_at(centres: np.ndarray, reach: float = 1.0) -> Taps:
    """Linear interpolation at any positions."""
    return _taps(centres, reach, lambda distance: np.maximum(1 - distance / reach, 0))


@lru_cache(maxsize=64)
def tent(source: int, size: int) -> Taps:
    """Scale to any size. No weight is negative, since ringing around a lamp would be darker than black."""
    return tent_at(_centres(source, size), max(source / size, 1))


@lru_cache(maxsize=64)
def points(source: int, size: int) -> Taps:
    """Interpolate at the middle of each output, however large that is."""
    return tent_at(_centres(source, size))


@lru_cache(maxsize=64)
def box(source: int, size: int) -> Taps:
    """Shrink to the mean of the area that each output covers."""
    reach = (source / size + 1) / 2
    return _taps(_centres(source, size), reach, lambda distance: np.clip(reach - distance, 0, 1))


@lru_cache(maxsize=16)
def gaussian(size: int, sigma: float, wraps: bool = False) -> Taps:
    """Blur, and keep the size."""
    taps = _taps(
        np.arange(size, dtype=float), 4 * sigma, lambda distance: np.exp(-0.5 * (distance / sigma) ** 2)
    )
    return replace(taps, wraps=wraps)


@lru_cache(maxsize=64)
def to_level(cells: int, pixels: int, level: int, size: int, wraps: bool = False) -> Taps:
    """From a grid that covers so many pixels, to the `size` samples of a level of their pyramid."""
    centres = ((np.arange(size) << level) + 0.5) * cells / pixels - 0.5
    return replace(tent_at(centres), wraps=wraps)


@lru_cache(maxsize=16)
def blocks(source: int, side: int) -> Taps:
    """The sum of each so many inputs. The last may have fewer."""
    size = math.ceil(source / side)
    first = side * np.arange(pitch(size), dtype=np.int32)
    return Taps(size, first, (first + np.arange(side)[:, None] < source).astype(np.float32))


@lru_cache(maxsize=64)
def nearest(source: int, size: int) -> Taps:
    """Pick evenly spread inputs as they are."""
    return tent_at(np.floor(_centres(source, size) + 0.5))


@lru_cache(maxsize=64)
def enlarge(size: int, level: int) -> Taps:
    """Interpolate from a level of a pyramid to the picture's size."""
    return tent_at(np.arange(size) / 2**level)


@stage("stages/filters/resample.cl", per_plane=True)
def filter_down(source: np.ndarray, first: np.ndarray, weights: np.ndarray, taps: int) -> np.ndarray:
    return reduce(np.add, (weights[t, :, None] * source.take(first + t, 1, mode="clip") for t in range(taps)))


@stage("stages/filters/resample.cl", per_plane=True)
def filter_across(
    source: np.ndarray, first: np.ndarray, weights: np.ndarray, taps: int, wraps: bool
) -> np.ndarray:
    columns = (source.take(first + t, 2, mode="wrap" if wraps else "clip") for t in range(taps))
    return reduce(np.add, map(np.multiply, weights, columns))


@stage("stages/filters/reorient.cl", per_plane=True)
def reorient(source: np.ndarray, swap: bool, flip_x: bool, flip_y: bool) -> np.ndarray:
    turned = source.swapaxes(1, 2) if swap else source
    return turned[:, :: -1 if flip_y else 1, :: -1 if flip_x else 1]


def down(backend: Backend, image: Image, taps: Taps, into: Image | None = None) -> Image:
    """Filter the columns."""
    out = into or (image.shape[0], taps.size, image.width)
    return backend.run(filter_down, out, image, taps.first, taps.weights, len(taps.weights))


def across(backend: Backend, image: Image, taps: Taps, into: Image | None = None) -> Image:
    """Filter the rows."""
    out = into or (image.shape[0], image.height, taps.size)
    return backend.run(filter_across, out, image, taps.first, taps.weights, len(taps.weights), taps.wraps)


def resize(
    backend: Backend, image: Image, width: int, height: int, kind: Callable[[int, int], Taps]
) -> Image:
    """Scale with a filter such as `tent` or `box`. The pass that gathers runs where there are fewer rows."""
    columns, rows = kind(image.width, width), kind(image.height, height)
    if height <= image.height:
        return across(backend, down(backend, image, rows), columns)
    return down(backend, across(backend, image, columns), rows)


def field(backend: Backend, grid: np.ndarray, width: int, *, wraps: bool = False) -> Image:
    """A coarse grid stretched to the picture's width, for `get_field` in `cl/stages/sampling.h`."""
    return across(backend, backend.upload(grid), replace(tent(grid.shape[2], width), wraps=wraps))


def rows_at(image: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Rows at fractional positions, with the edges repeated."""
    positions = np.maximum(positions, 0)
    above = positions.astype(int)
    share = (positions - above).astype(np.float32)[:, None]
    upper, lower = (image.take(rows, axis=-2, mode="clip") for rows in (above, above + 1))
    return upper + (lower - upper) * share


def get_field(image: np.ndarray, height: int, rows: np.ndarray | None = None) -> np.ndarray:
    """A field at the given rows, or at all, of a picture of this height."""
    rows = np.arange(height) if rows is None else rows
    return rows_at(image, (rows + 0.5) * image.shape[1] / height - 0.5)
