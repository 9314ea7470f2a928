"""The pyramids of Burt and Adelson (1983), with the filter 1 4 6 4 1.

A band is a level less the next one, expanded. The filter is wider than that of `pyramid.py`, so a band
depends less on where its content lies between the samples. Sample i of a level lies on sample 2i of the one
below. The rows of a panorama wrap around.
"""

import numpy as np

from hdrvid.devices.backend import Backend, Image, Shape, stage


def _mirrored(places: np.ndarray, count: int) -> np.ndarray:
    """Repeating an edge would count a lamp on it many times over in the coarse levels."""
    places = np.abs(places)
    return np.where(places < count, places, 2 * (count - 1) - places).clip(0, count - 1)


@stage("stages/filters/laplacian.cl", per_plane=True)
def reduce_level(source: np.ndarray, wraps: bool) -> np.ndarray:
    for axis, is_round in ((1, False), (2, wraps)):
        count = source.shape[axis]
        places = (np.arange(0, count, 2) + step for step in range(-2, 3))
        a, b, c, d, e = (source.take(at % count if is_round else _mirrored(at, count), axis) for at in places)
        source = (a + e + 4 * (b + d) + 6 * c) / 16
    return source


@stage("stages/filters/laplacian.cl", per_plane=True)
def expand_level(coarse: np.ndarray, wraps: bool) -> np.ndarray:
    for axis, is_round in ((2, wraps), (1, False)):
        places = np.arange(coarse.shape[axis])
        before, after = (
            coarse.take(places + step, axis, mode="wrap" if is_round else "clip") for step in (-1, 1)
        )
        both = np.stack([(before + 6 * coarse + after) / 8, (coarse + after) / 2], axis + 1)
        coarse = both.reshape(*coarse.shape[:axis], -1, *coarse.shape[axis + 1 :])
    return coarse


def expanded(coarse: np.ndarray, like: np.ndarray, wraps: bool) -> np.ndarray:
    """For references: a level at the size of the one below."""
    return expand_level.reference(coarse, wraps)[:, : like.shape[-2], : like.shape[-1]]


@stage("stages/filters/laplacian.cl", per_plane=True)
def mask_level(source: np.ndarray, mask: np.ndarray, planes: int) -> np.ndarray:
    return np.concatenate([source * mask[0], mask[:1]])


@stage("stages/filters/laplacian.cl", per_plane=True)
def fill_level(
    masked: np.ndarray, planes: int, coarser: np.ndarray, has_coarser: bool, wraps: bool
) -> np.ndarray:
    own, known = masked[:planes], masked[planes]
    return (
        own + (1 - known) * expanded(coarser, own, wraps) if has_coarser else own / np.maximum(known, 1e-20)
    )


def halved(shape: Shape) -> Shape:
    return shape[0], (shape[1] + 1) // 2, (shape[2] + 1) // 2


def depth(image: Image) -> int:
    """The first level that has one sample, but at least 1."""
    return max((max(image.shape[1:]) - 1).bit_length(), 1)


def build(backend: Backend, image: Image, top: int, wraps: bool) -> list[Image]:
    """Levels 0 to `top`."""
    levels = [image]
    for _ in range(top):
        levels.append(backend.run(reduce_level, halved(levels[-1].shape), levels[-1], wraps))
    return levels


def filled(backend: Backend, image: Image, mask: Image, wraps: bool) -> Image:
    """The image where the mask is 1, and elsewhere a smooth continuation of that."""
    planes = image.shape[0]
    masked = backend.run(mask_level, (planes + 1, *image.shape[1:]), image, mask, planes)
    result = None
    for level in reversed(build(backend, masked, depth(image), wraps)):
        arguments = (level, planes, result or level, result is not None, wraps)
        result = backend.run(fill_level, (planes, *level.shape[1:]), *arguments)
    assert result
    return result
