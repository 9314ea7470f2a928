"""The veil: V = Σ w·L / Σ w over all other foveal cells, with w = cos θ / θ² (Mollis 2004, §5.3).

The thesis trades the true angles for a fixed kernel, and trims that kernel to keep up. Here the angles
are true in any projection and nothing is trimmed. Instead, the sum is split into bands of distance: each
band reaches twice as far as the one before, on a grid with half the cells a side, so the cost grows only
with the number of cells. A view of 40° is small enough for one band, which is the exact sum.

Departures: cells count by their solid angle, so that a scene has one veil in every projection. And a cell
that is brighter than its veil adds to it, or every small lamp would sit in a dark hole in its own glare.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrvid.devices.backend import Backend, Image, stage
from hdrvid.stages import resample
from hdrvid.vision.glare import veil_weight
from hdrvid.vision.shapes import smoothstep
from hdrvid.vision.view import View

_REACH = 4
"""How far a band reaches, in its own cells."""
_ALL_PAIRS = 1400
"""A grid of no more cells than this is summed whole."""
_SPARE = 8
_OWN_WEIGHT = 1.5
"""Chosen: the weight of a cell's own excess of light, where that of its nearest neighbour is 1."""


def _neighbours(grid: np.ndarray, window: tuple[int, ...]) -> np.ndarray:
    """For each cell, the window of cells around it; zero beyond the edges."""
    padded = np.pad(grid, ((0, 0), *((size // 2, size // 2) for size in window)))
    return sliding_window_view(padded, window, axis=(1, 2))


@lru_cache(maxsize=6)
def _weights(packed: bytes, shape: tuple[int, ...], window: tuple[int, ...]) -> np.ndarray:
    rays = np.frombuffer(packed, np.float32).reshape(shape)
    others = _neighbours(rays, window)
    squared = sum((others[axis] - rays[axis, :, :, None, None]) ** 2 for axis in range(3))
    return veil_weight(2 * np.arcsin(np.minimum(np.sqrt(np.maximum(squared, others[3])) / 2, 1)))


@stage("stages/veil.cl")
def scatter(
    light: np.ndarray, rays: np.ndarray, wider: np.ndarray, band: np.ndarray, reach_x: int, reach_y: int
) -> np.ndarray:
    shares = band[:, _SPARE:-_SPARE]
    weights = _weights(rays.tobytes(), rays.shape, shares.shape) * shares
    return wider + np.einsum("pyxvu,yxvu->pyx", _neighbours(light, shares.shape), weights)


@dataclass(frozen=True)
class _Band:
    rays: np.ndarray
    shares: np.ndarray
    reach: tuple[int, int]


def _band(view: View, size: tuple[int, int], steps: tuple[float, float], inner: float, outer: float) -> _Band:
    """`steps` is the size of this grid's cells. It and the radii are in cells of the finest grid."""
    reach_x, reach_y = (
        min(math.ceil(outer / step) - 1, side - 1) for step, side in zip(steps, size, strict=True)
    )
    across, down = np.arange(-reach_x, reach_x + 1) * steps[0], np.arange(-reach_y, reach_y + 1) * steps[1]
    apart = across**2 + down[:, None] ** 2
    shares = (smoothstep(1, 0.25, apart / outer**2) - smoothstep(1, 0.25, apart / inner**2)) * math.prod(
        steps
    )
    # Cells meet at the poles and the seam of a panorama; keep them half a cell apart.
    closest = view.solid_angles(*size) / 4 + 1e-12
    rays = np.concatenate([view.directions(*size), closest[None]]).astype(np.float32)
    return _Band(rays, np.pad(shares, ((0, 0), (_SPARE, _SPARE))).astype(np.float32), (reach_x, reach_y))


@lru_cache(maxsize=8)
def _bands(view: View, columns: int, rows: int) -> tuple[np.ndarray, list[_Band]]:
    """The solid angle of each cell that is part of the scene, and the bands from the innermost out."""
    bands: list[_Band] = []
    width, height, inner = columns, rows, 0.5
    while True:
        steps, last = (columns / width, rows / height), width * height <= _ALL_PAIRS
        outer = 1e6 if last else (_REACH + 1) * min(steps)
        bands.append(_band(view, (width, height), steps, inner, outer))
        if last:
            return (view.solid_angles(columns, rows) * view.inside(columns, rows)).astype(np.float32), bands
        width, height, inner = (width + 1) // 2, (height + 1) // 2, outer


def veil(backend: Backend, cells: np.ndarray, view: View) -> np.ndarray:
    """The veil over a foveal image shaped (3, rows, columns)."""
    _, rows, columns = cells.shape
    solid_angles, bands = _bands(view, columns, rows)
    lights = [backend.upload(np.concatenate([cells * solid_angles, solid_angles[None]]))]
    for band in bands[1:]:
        lights.append(
            resample.resize(backend, lights[-1], band.rays.shape[2], band.rays.shape[1], resample.box)
        )

    total = backend.upload(np.zeros(lights[-1].shape, np.float32))
    for band, light in zip(bands[::-1], lights[::-1], strict=True):
        if total.shape != light.shape:
            total = resample.resize(backend, total, light.width, light.height, resample.tent)
        rays = backend.upload(band.rays)
        total = backend.run(scatter, light.shape, light, rays, total, band.shares, *band.reach)

    sums = backend.download(total)
    # A cell with no other in view is veiled by itself, so that no light is lost.
    others = np.divide(sums[:3], sums[3], out=cells.copy(), where=sums[3] > 1e-12)
    return others + np.maximum(cells - others, 0) * (_OWN_WEIGHT / np.maximum(sums[3], 2 * _OWN_WEIGHT))


@stage("stages/veil.cl", per_plane=True)
def add_veil(light: np.ndarray, veil: np.ndarray, direct: float) -> np.ndarray:
    return direct * light + resample.get_field(veil, light.shape[1])


def veiled(backend: Backend, light: Image, veil: np.ndarray, direct: float) -> Image:
    """The light on the retina: `direct` times the scene's, and a veil with as many planes."""
    return backend.run(add_veil, light.shape, light, resample.field(backend, veil, light.width), direct)
