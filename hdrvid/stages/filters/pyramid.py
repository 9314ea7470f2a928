"""Pyramids, and blur that varies over the picture. Sample i of a level lies on sample 2i of the one below."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hdrvid.devices.backend import Backend, Image, LightInput, fixed, floats, stage
from hdrvid.stages.filters import resample


def get_doubled(coarse: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A level interpolated to the shape of the one below."""
    y, x = np.arange(shape[-2]), np.arange(shape[-1])
    tall = (coarse[:, y // 2] + coarse[:, (y + 1) // 2]) / 2
    return (tall[:, :, x // 2] + tall[:, :, (x + 1) // 2]) / 2


@stage("stages/filters/pyramid.cl", per_plane=True)
def halve(source: np.ndarray) -> np.ndarray:
    for axis in (1, 2):
        centres = np.arange(source.shape[axis] // 2 + 1) * 2
        before, on, after = (source.take(centres + step, axis=axis, mode="clip") for step in (-1, 0, 1))
        source = (before + 2 * on + after) / 4
    return source


@stage("stages/filters/halve_light.cl")
def halve_light(light: np.ndarray) -> np.ndarray:
    return halve.reference(light)


@stage("stages/filters/pyramid.cl", per_plane=True)
def descend(fine: np.ndarray, coarser: np.ndarray, levels: np.ndarray, level: int, height: int) -> np.ndarray:
    wanted = resample.get_field(levels, height, np.arange(fine.shape[1]) << level)
    return fine + (get_doubled(coarser, fine.shape) - fine) * np.clip(wanted - level, 0, 1)


@stage("stages/filters/pyramid.cl", per_plane=True)
def choose_blur(sharper: np.ndarray, softer: np.ndarray, levels: np.ndarray, level: int) -> np.ndarray:
    return sharper + (softer - sharper) * np.clip(resample.get_field(levels, sharper.shape[1]) - level, 0, 1)


@stage("stages/filters/pyramid.cl", per_plane=True)
def accumulate(fine: np.ndarray, coarser: np.ndarray, weight: float) -> np.ndarray:
    return weight * fine + get_doubled(coarser, fine.shape)


@stage("stages/filters/pyramid.cl", per_plane=True)
def add_to(image: np.ndarray, total: np.ndarray, weight: float) -> np.ndarray:
    return weight * image + total


@stage("stages/filters/pyramid.cl", per_plane=True)
def gaussian(source: np.ndarray, weights: np.ndarray, reach: int) -> np.ndarray:
    for axis in (1, 2):
        places, steps = np.arange(source.shape[axis]), range(-reach, reach + 1)
        source = np.sum(
            [weights[abs(t)] * source.take(places + t, axis=axis, mode="clip") for t in steps], axis=0
        )
    return source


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


NO_BLUR = fixed(np.zeros((1, 1), np.float32))
"""The grid of levels for a picture that stays sharp."""


def top_level(image: LightInput, wanted: np.ndarray) -> int:
    """The highest level that a grid of levels needs, of those that the image has."""
    return 0 if wanted is NO_BLUR else min(math.ceil(wanted.max()), max(image.shape[1:]).bit_length())


def mipmap(backend: Backend, image: LightInput, wanted: np.ndarray) -> Mipmap | None:
    """Prepare to blur by a grid of pyramid levels. Builds only the levels needed: None if all are 0.

    Blending each level into the next finer one gives what a per-pixel trilinear look-up does, since
    the grid is smooth, and needs no gather.
    """
    top = top_level(image, wanted)
    if top == 0:
        return None
    shape = (image.shape[0], image.height // 2 + 1, image.width // 2 + 1)
    pyramid = build(
        backend, backend.run(halve if isinstance(image, Image) else halve_light, shape, image), top - 1
    )
    grid = backend.upload(wanted[None])

    def levels_at(level: int, width: int) -> Image:
        return resample.across(backend, grid, resample.to_level(grid.width, image.width, level, width))

    result = pyramid.pop()
    for level, fine in reversed(list(enumerate(pyramid, 1))):
        result = backend.run(
            descend, fine.shape, fine, result, levels_at(level, fine.width), level, image.height
        )
    return Mipmap(result, levels_at(0, image.width))


def soften(backend: Backend, image: Image, wanted: np.ndarray) -> Image:
    """Blur by a grid of pyramid levels."""
    rest = mipmap(backend, image, wanted)
    if rest is None:
        return image
    return backend.run(descend, image.shape, image, rest.coarser, rest.levels, 0, image.height)


def level_for(sigma: float, finer: int = 0) -> tuple[int, float]:
    """The coarsest level on which a Gaussian is still smooth, and the blur left to do, in its pixels.

    A small lamp's blur depends a little on where it lies between that level's points. Each level `finer`
    quarters that, at several times the cost.
    """
    # The full size is left a little sooner than other levels, as it costs the most.
    level = max(max(math.floor(math.log2(sigma / 0.9)), int(sigma >= 1.6)) - finer, 0)
    return level, math.sqrt(sigma**2 - level_variance(level)) / 2**level


def _blur_level(backend: Backend, image: Image, sigma: float, into: Image | None = None) -> Image:
    """In passes of σ under 1.75, whose reach is at most `MOST_REACH` in the kernel."""
    passes = math.ceil((sigma / 1.75) ** 2)
    sigma /= math.sqrt(passes)
    reach = max(math.ceil(3 * sigma - 0.3), 1)
    weights = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    for left in range(passes, 0, -1):
        out = into if into and left == 1 else image.shape
        image = backend.run(gaussian, out, image, floats(weights / (2 * weights.sum() - 1)), reach)
    return image


def enlarged(backend: Backend, levels: Sequence[Image], image: Image, start: int, stop: int) -> Image:
    """An image of level `start`, interpolated to level `stop`."""
    for fine in levels[stop:start][::-1]:
        image = backend.run(accumulate, fine.shape, fine, image, 0.0)
    return image


def blur(backend: Backend, image: Image, sigma: float, finer: int = 0) -> Image:
    """A Gaussian blur whose cost does not grow with `sigma`, its standard deviation in pixels."""
    top, rest = level_for(sigma, finer)
    levels = build(backend, image, top)
    return enlarged(backend, levels, _blur_level(backend, levels[top], rest), top, 0)


def mixture(
    backend: Backend,
    levels: Sequence[Image],
    weights: Mapping[float, float],
    finer: int,
    wider: tuple[int, Image] | None = None,
) -> tuple[int, Image]:
    """A weighted sum of Gaussian blurs, by σ, added to what is `wider`. Each image comes with its level."""
    for sigma in sorted(weights, reverse=True):
        level, rest = level_for(sigma, finer)
        at, total = wider or (level, backend.upload(np.zeros(levels[level].shape, np.float32)))
        total = enlarged(backend, levels, total, at, level)
        wider = (
            level,
            backend.run(
                add_to, total.shape, _blur_level(backend, levels[level], rest), total, weights[sigma]
            ),
        )
    assert wider
    return wider


def stack(
    backend: Backend,
    image: Image,
    sigmas: Sequence[float],
    skirt: Mapping[float, float] | None = None,
    finer: int = 0,
) -> tuple[Image, np.ndarray]:
    """Several Gaussian blurs of one plane, for `get_scale` in `cl/stages/sampling.h`.

    Each is made on the level that suits it and stretched to the full width only, like a field. They lie
    one below another in one image. The table has the first row and the level of each. A `skirt` adds a
    last one, which is a `mixture`.
    """
    plans = [level_for(sigma, finer) for sigma in sigmas]
    levels = build(backend, image, level_for(max([*sigmas, *(skirt or ())]), finer)[0])
    small = [(level, _blur_level(backend, levels[level], rest) if level else None) for level, rest in plans]
    small += [mixture(backend, levels, skirt, finer)] if skirt else []
    result = backend.empty((1, sum(levels[level].height for level, _ in small), image.width))
    table, first_row = [], 0
    for index, (level, blurred) in enumerate(small):
        band = result.rows(first_row, levels[level].height)
        if blurred:
            resample.across(backend, blurred, resample.enlarge(image.width, level), band)
        else:
            _blur_level(backend, image, plans[index][1], band)
        table += [first_row, level]
        first_row += band.height
    return result, np.array(table, np.int32)


def get_scales(stacked: np.ndarray, table: np.ndarray, height: int) -> list[np.ndarray]:
    """Each blur of a `stack`, at full size."""
    rows = np.arange(height)
    return [
        resample.rows_at(stacked[0], first + rows / 2**level)
        for first, level in table.reshape(-1, 2).tolist()
    ]
