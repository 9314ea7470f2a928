"""Pyramids, and blur that varies over the picture. Sample i of a level lies on sample 2i of the one below."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdrvid.compute import resample
from hdrvid.compute.backend import Backend, Image, stage


def get_doubled(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A level interpolated to the shape of the one below."""
    y, x = np.arange(shape[-2]), np.arange(shape[-1])
    tall = (coarse[:, y // 2] + coarse[:, (y + 1) // 2]) / 2
    return (tall[:, :, x // 2] + tall[:, :, (x + 1) // 2]) / 2


@stage("pyramid.cl", per_plane=True)
def halve(source: np.ndarray) -> np.ndarray:
    for axis in (1, 2):
        centres = np.arange(source.shape[axis] // 2 + 1) * 2
        before, on, after = (source.take(centres + step, axis=axis, mode="clip") for step in (-1, 0, 1))
        source = (before + 2 * on + after) / 4
    return source


@stage("pyramid.cl", per_plane=True)
def descend(fine: np.ndarray, coarser: np.ndarray, levels: np.ndarray, level: int, height: int) -> np.ndarray:
    wanted = resample.get_field(levels, height, np.arange(fine.shape[1]) << level)
    return fine + (get_doubled(coarser, fine.shape) - fine) * np.clip(wanted - level, 0, 1)


@stage("pyramid.cl", per_plane=True)
def accumulate(fine: np.ndarray, coarser: np.ndarray, weight: float) -> np.ndarray:
    return weight * fine + get_doubled(coarser, fine.shape)


def build(backend: Backend, image: Image, top: int) -> list[Image]:
    """Levels 0 to `top`, made with a 3 × 3 Gaussian."""
    levels = [image]
    for _ in range(top):
        planes, height, width = levels[-1].shape
        levels.append(backend.run(halve, (planes, height // 2 + 1, width // 2 + 1), levels[-1]))
    return levels


def level_variance(level: int) -> float:
    """The blur, in square pixels, of going up to a level and interpolating back. Each way adds half."""
    return (4**level - 1) / 3


@dataclass(frozen=True)
class Mipmap:
    """A trilinear look-up that lacks only its last and largest step, which the next stage can fuse."""

    coarser: Image
    levels: Image
    """The field of levels wanted."""


@lru_cache(maxsize=64)
def _cells_to_level(cells: int, width: int, level: int, size: int) -> resample.Taps:
    return resample.tent_at(((np.arange(size) << level) + 0.5) * cells / width - 0.5)


def mipmap(backend: Backend, image: Image, wanted: np.ndarray) -> Mipmap | None:
    """Prepare to blur by a grid of pyramid levels. Builds only the levels needed: None if all are 0.

    Blending each level into the next finer one gives what a per-pixel trilinear look-up does, since
    the grid is smooth, and needs no gather.
    """
    top = min(math.ceil(wanted.max()), max(image.shape[1:]).bit_length())
    if top == 0:
        return None
    pyramid, grid = build(backend, image, top), backend.upload(wanted[None])

    def levels_at(level: int) -> Image:
        taps = _cells_to_level(grid.width, image.width, level, pyramid[level].width)
        return resample.across(backend, grid, taps)

    result = pyramid[top]
    for level in range(top - 1, 0, -1):
        fine = pyramid[level]
        result = backend.run(descend, fine.shape, fine, result, levels_at(level), level, image.height)
    return Mipmap(result, levels_at(0))


def soften(backend: Backend, image: Image, wanted: np.ndarray) -> Image:
    """Blur by a grid of pyramid levels."""
    blur = mipmap(backend, image, wanted)
    if blur is None:
        return image
    return backend.run(descend, image.shape, image, blur.coarser, blur.levels, 0, image.height)
