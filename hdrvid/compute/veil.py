"""The veil: V = Σ w·L / Σ w over all other foveal cells, with w = cos θ / θ² (Mollis 2004, §5.3).

The thesis trades the true angles for a fixed kernel, and trims that kernel to keep up. Here the angles
are true in any projection and nothing is trimmed. Instead, the sum is split into bands of distance: each
band reaches twice as far as the one before, on a grid with half the cells a side, so the cost grows only
with the number of cells. A view of 40° is small enough for one band, which is the exact sum.

Departure: cells count by their solid angle, so that a scene has one veil in every projection.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hdrvid.compute import resample
from hdrvid.compute.backend import Backend, stage
from hdrvid.vision.glare import veil_weight
from hdrvid.vision.shapes import smoothstep
from hdrvid.vision.view import View

_REACH = 6
"""How far a band reaches, in its own cells."""
_ALL_PAIRS = 1400
"""A grid of no more cells than this is summed whole."""


def _neighbours(grid: np.ndarray, reach: int) -> np.ndarray:
    """For each cell, the window of cells around it; zero beyond the edges."""
    rows, columns = (min(reach, size - 1) for size in grid.shape[1:])
    padded = np.pad(grid, ((0, 0), (rows, rows), (columns, columns)))
    return sliding_window_view(padded, (2 * rows + 1, 2 * columns + 1), axis=(1, 2))


@lru_cache(maxsize=6)
def _weights(packed: bytes, shape: tuple[int, ...], reach: int, *lengths: float) -> np.ndarray:
    step_x, step_y, inner, outer = lengths
    rays = np.frombuffer(packed, np.float32).reshape(shape)
    others = _neighbours(rays, reach)
    squared = sum((others[axis] - rays[axis, :, :, None, None]) ** 2 for axis in range(3))
    theta = 2 * np.arcsin(np.minimum(np.sqrt(np.maximum(squared, others[3])) / 2, 1))
    down, across = (np.arange(size) - size // 2 for size in others.shape[-2:])
    apart = (across * step_x) ** 2 + (down[:, None] * step_y) ** 2
    band = smoothstep(1, 0.25, apart / outer**2) - smoothstep(1, 0.25, apart / inner**2)
    return veil_weight(theta) * (band * step_x * step_y).astype(np.float32)


@stage("veil.cl")
def scatter(
    light: np.ndarray, rays: np.ndarray, wider: np.ndarray, reach: int, *lengths: float
) -> np.ndarray:
    weights = _weights(rays.tobytes(), rays.shape, reach, *lengths)
    return wider + np.einsum("pyxvu,yxvu->pyx", _neighbours(light, reach), weights)


@dataclass(frozen=True)
class _Band:
    rays: np.ndarray
    reach: int
    lengths: tuple[float, ...]
    """The size of a cell, and the band's inner and outer radius, in cells of the finest grid."""


@lru_cache(maxsize=8)
def _bands(view: View, columns: int, rows: int) -> tuple[np.ndarray, list[_Band]]:
    """The solid angle of each cell that is part of the scene, and the bands from the innermost out."""
    bands: list[_Band] = []
    width, height, inner = columns, rows, 0.5
    while True:
        step_x, step_y = columns / width, rows / height
        last = width * height <= _ALL_PAIRS
        outer = 1e6 if last else (_REACH + 1) * min(step_x, step_y)
        # Cells meet at the poles and the seam of a panorama; keep them half a cell apart.
        closest = view.solid_angles(width, height) / 4 + 1e-12
        rays = np.concatenate([view.directions(width, height), closest[None]]).astype(np.float32)
        bands.append(_Band(rays, max(width, height) if last else _REACH, (step_x, step_y, inner, outer)))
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
        total = backend.run(scatter, light.shape, light, rays, total, band.reach, *band.lengths)

    sums = backend.download(total)
    # A cell with no other in view is veiled by itself, so that no light is lost.
    return np.divide(sums[:3], sums[3], out=cells.copy(), where=sums[3] > 1e-12)
