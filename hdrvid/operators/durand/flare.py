"""Spencer's flares: light sources convolved with the eye's point spread (Durand and Dorsey 2000, §6).

The spread runs from a hundredth of a degree to the whole view. Its core is a weighted sum of the levels
of a pyramid. The rest, with the coloured halo, is one FFT of the top level, which is small.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import Backend, Image, stage
from hdrvid.stages.filters import pyramid
from hdrvid.vision.colour import weigh
from hdrvid.vision.glare import flare_basis

WAVELENGTHS = (610.0, 550.0, 465.0)
"""Chosen: the dominant wavelengths of the Rec. 709 primaries, in nm."""

_FEWEST_PIXELS_PER_DEGREE = 3.5
_LARGEST_SIDE = 320


@stage("operators/durand.cl")
def light_sources(light: np.ndarray, threshold: float) -> np.ndarray:
    level = np.maximum(weigh(light), threshold)
    return light * ((level - threshold) / level)


@stage("operators/durand.cl")
def add_flare(
    light: np.ndarray, flare: np.ndarray, threshold: float, spread: float, halved: bool
) -> np.ndarray:
    flare = pyramid.get_doubled(flare, light.shape) if halved else flare
    return light - spread * light_sources.reference(light, threshold) + flare


@dataclass(frozen=True)
class _Spread:
    """Each of the four basis functions, split into its core and the rest."""

    core: np.ndarray
    """The share of each level below the top: (function, level)."""
    spectra: np.ndarray
    """The rest on the top level, transformed: (function, channel, row, column)."""
    padded: tuple[int, int]


def _fast_length(least: int) -> int:
    """The least length with no prime factor above 5."""
    return min(n << max(math.ceil(math.log2(least / n)), 0) for n in (1, 3, 5, 9, 15, 25, 27, 45, 75))


@lru_cache(maxsize=4)
def _split(pixels_per_degree: float, top: int, grid: int, rows: int, columns: int) -> _Spread:
    """Split the point spread into core and rest. The rest is convolved on the pyramid level `grid`."""
    # Light at a given radius is shared by the two levels whose blurs are nearest to that radius.
    radii = [0.35, *(1.1 * math.sqrt(pyramid.level_variance(level)) for level in range(1, top + 1))]

    def share(level: int, theta: np.ndarray) -> np.ndarray:
        return np.interp(np.log(theta * pixels_per_degree + 1e-9), np.log(radii), np.arange(top + 1) == level)

    edges = np.geomspace(1e-4, 90, 4001)
    theta, rings = np.sqrt(edges[1:] * edges[:-1]), -2 * np.pi * np.diff(np.cos(np.radians(edges)))
    energy = flare_basis(theta, 568) * rings
    core = np.stack([energy @ share(level, theta) for level in range(top)], axis=1)

    # The rest is integrated over each pixel of that level: finely where it is steep, around the centre.
    padded = _fast_length(2 * rows), _fast_length(2 * columns)
    pixel = 2**grid / pixels_per_degree
    y, x = (np.fft.fftfreq(size, 1 / size) for size in padded)
    steep = 4 / pixel + 2 * 2 ** (top - grid)
    near = (np.abs(y[:, None]) < steep) & (np.abs(x) < steep)
    spots = (np.arange(4) + 0.5) / 4 - 0.5
    near_y, near_x = (np.broadcast_to(axis, padded)[near][:, None, None] for axis in (y[:, None], x))
    coarse, fine = pixel * np.hypot(y[:, None], x), pixel * np.hypot(near_y + spots[:, None], near_x + spots)
    beyond_centre = theta > pixel / math.sqrt(math.pi)
    kernels = np.repeat((flare_basis(coarse, 568) * (coarse < 90))[:, None], 3, axis=1)
    for channel, wavelength in enumerate(WAVELENGTHS):
        kernels[3, channel] = 0
        kernels[:, channel, near] = (flare_basis(fine, wavelength) * share(top, fine)).mean(axis=(2, 3))
    kernels *= math.radians(pixel) ** 2
    kernels[:, :, 0, 0] = (energy @ (share(top, theta) * ~beyond_centre))[:, None]
    # The kernels are even, so their spectra are real. A finer level lacks some of the top one's blur.
    lacking = (pyramid.level_variance(top) - pyramid.level_variance(grid)) / 4**grid
    frequencies = np.fft.fftfreq(padded[0])[:, None] ** 2 + np.fft.rfftfreq(padded[1]) ** 2
    spectra = np.fft.rfft2(kernels).real * np.exp(-2 * np.pi**2 * lacking * frequencies)
    return _Spread(core, spectra.astype(np.float32), padded)


def flared(
    backend: Backend,
    light: Image,
    pixels_per_degree: float,
    threshold: float,
    weights: np.ndarray,
    finer: int = 0,
) -> Image:
    """The picture with its light above `threshold` spread by the basis functions with these weights."""
    fine_enough = math.floor(math.log2(pixels_per_degree / _FEWEST_PIXELS_PER_DEGREE))
    small_enough = math.ceil(math.log2(max(light.shape[1:]) / _LARGEST_SIDE))
    top = max(fine_enough, small_enough, 1)
    levels = pyramid.build(backend, backend.run(light_sources, light.shape, light, threshold), top)
    grid = max(top - finer, 0)
    small = backend.download(levels[grid])
    if not small.any():
        return light

    _, rows, columns = small.shape
    spread = _split(pixels_per_degree, top, grid, rows, columns)
    spectrum = np.einsum("f,fcyx->cyx", weights.astype(np.float32), spread.spectra)
    wide = np.fft.irfft2(np.fft.rfft2(small, spread.padded) * spectrum, spread.padded)
    result = backend.upload(np.maximum(wide[:, :rows, :columns], 0))
    core = (weights @ spread.core).tolist()
    if not finer:
        levels[0] = light  # which frees the sources' memory for the result
        for level in range(top - 1, 0, -1):
            result = backend.run(pyramid.accumulate, levels[level].shape, levels[level], result, core[level])
        return backend.run(add_flare, light.shape, light, result, threshold, 1 - core[0], True)

    # The same blurs as those levels have, made as true Gaussians.
    blurs = {math.sqrt(pyramid.level_variance(level)): core[level] for level in range(1, top)}
    at, result = pyramid.mixture(backend, levels, blurs, finer - 1, (grid, result))
    result = pyramid.enlarged(backend, levels, result, at, 0)
    return backend.run(add_flare, light.shape, light, result, threshold, 1 - core[0], False)
