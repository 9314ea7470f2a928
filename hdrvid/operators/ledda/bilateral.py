"""The bilateral filter of Ledda and others (2004, eq. 8 to 10), at a cost that does not grow with its radius.

Samples are counted into a grid over x, y and log luminance. The filter's Gaussian over intensity has a
width in proportion to the pixel's own luminance, so over log luminance it is one fixed, lopsided kernel,
and the counts alone give the filtered luminance as a ratio to that of each bin.
"""

import math

import numpy as np

from hdrvid.devices.backend import Backend, Image, floats, stage
from hdrvid.stages.filters import resample
from hdrvid.vision.maths import DARKEST

_SIDE = 8
"""Samples along each side of a cell."""

# A cell is one standard deviation wide. Counting into it and interpolating add 1/4 of the variance.
_SPATIAL_TAPS = floats(np.exp(-0.5 * np.arange(-2, 3) ** 2 / 0.75))


def _bin_positions(levels: np.ndarray, bins: int, bins_per_octave: float, first_bin: float) -> np.ndarray:
    return np.clip(np.log2(np.maximum(levels, 1e-30)) * bins_per_octave - first_bin, 0, bins - 1.01)


@stage("operators/ledda.cl", per_plane=True)
def count_into_grid(
    samples: np.ndarray, bins: int, columns: int, side: int, bins_per_octave: float, first_bin: float
) -> np.ndarray:
    plane, y, x = np.ix_(*(np.arange(size) for size in samples.shape))
    cells = samples[0].size // side**2
    positions = _bin_positions(samples, bins, bins_per_octave, first_bin)
    index = ((plane * cells + y // side * columns + x // side) * bins + positions.astype(int)).ravel()
    share, size = (positions % 1).ravel(), len(samples) * cells * bins
    return (np.bincount(index, 1 - share, size) + np.bincount(index + 1, share, size)).reshape(
        -1, cells, bins
    )


@stage("operators/ledda.cl", per_plane=True)
def spread_grid(counts: np.ndarray, columns: int, taps: np.ndarray) -> np.ndarray:
    grid = counts.reshape(len(counts), -1, columns, counts.shape[2])
    for _ in "yx":
        padded = np.pad(grid, ((0, 0), (2, 2), (0, 0), (0, 0)))
        grid = np.swapaxes(sum(tap * padded[:, i : i + grid.shape[1]] for i, tap in enumerate(taps)), 1, 2)
    return grid.reshape(counts.shape)


@stage("operators/ledda.cl", per_plane=True)
def weigh_grid(counts: np.ndarray, reach: int, weights: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    padded = np.pad(counts, ((0, 0), (0, 0), (reach, reach)), mode="edge")
    terms = [weight * padded[:, :, i : i + counts.shape[2]] for i, weight in enumerate(weights)]
    return (0.01 + np.einsum("i,ipcb->pcb", ratios, terms)) / (0.01 + np.sum(terms, axis=0))


@stage("operators/ledda.cl", per_plane=True)
def slice_grid(
    levels: np.ndarray, grid: np.ndarray, columns: int, bins_per_octave: float, first_bin: float
) -> np.ndarray:
    planes, height, width = levels.shape
    grid = grid.reshape(planes, -1, columns, grid.shape[2])
    _, rows, _, bins = grid.shape
    v = np.clip((np.arange(height)[:, None] + 0.5) * rows / height - 0.5, 0, rows - 1)
    u = np.clip((np.arange(width) + 0.5) * columns / width - 0.5, 0, columns - 1)

    def neighbours(position: np.ndarray, size: int) -> list[tuple[np.ndarray, np.ndarray]]:
        index, share = position.astype(int), (position % 1).astype(np.float32)
        return [(index, 1 - share), (np.minimum(index + 1, size - 1), share)]

    ratio = sum(
        grid[np.arange(planes)[:, None, None], row, column, depth] * (a * b * c)
        for depth, c in neighbours(_bin_positions(levels, bins, bins_per_octave, first_bin), bins)
        for row, a in neighbours(v, rows)
        for column, b in neighbours(u, columns)
    )
    return np.maximum(levels, 1e-30) * ratio


def bilateral(backend: Backend, levels: Image, sigma: float, tolerance: float) -> Image:
    """Filter each plane. `sigma` is in pixels, and `tolerance` is σ_g as a share of a pixel's luminance."""
    planes, height, width = levels.shape
    columns, rows = max(round(width / sigma), 1), max(round(height / sigma), 1)
    side = min(_SIDE, math.ceil(sigma))
    samples = resample.resize(backend, levels, columns * side, rows * side, resample.nearest)

    # Bins lie at fixed luminances, so that they do not swim when the extremes of the scene move.
    bins_per_octave, reach = math.log(2) / (0.7 * tolerance), 5
    values = backend.download(samples)
    high = max(float(values.max()), DARKEST)
    low = max(float(values.min(where=values > 0, initial=high)), DARKEST, high * 1e-10)
    first_bin = math.floor(math.log2(low) * bins_per_octave) - 2 * reach - 1.0
    bins = math.ceil(math.log2(high) * bins_per_octave - first_bin) + reach + 2

    shape, axis = (planes, columns * rows, bins), (bins_per_octave, first_bin)
    counts = backend.run(count_into_grid, shape, samples, bins, columns, side, *axis)
    counts = backend.run(spread_grid, shape, counts, columns, _SPATIAL_TAPS)
    ratios = 2 ** (np.arange(-reach, reach + 1) / bins_per_octave)
    # Counting and slicing each blur the intensity axis by 1/6 of a bin squared; the kernel adds the rest.
    weights = np.exp(-0.5 * (ratios - 1) ** 2 / (tolerance**2 * (1 - 0.7**2 / 3)))
    grid = backend.run(weigh_grid, shape, counts, reach, floats(weights), floats(ratios))
    return backend.run(slice_grid, levels.shape, levels, grid, columns, *axis)
