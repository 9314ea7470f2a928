"""Weighted sums over all pairs of a small grid's points, where the weights are the same in a mirror.

The grid is folded into its upper left quadrant. Each point there has four parities: the sum of its four
mirror images, and their differences across, down and both ways. Such weights never mix two parities, so the
sums take a quarter of the work and of the memory.
"""

import numpy as np

from hdrvid.devices.backend import Backend, Image, fixed, floats, stage

_BUTTERFLY = np.kron(*[np.array([[1, 1], [1, -1]], np.float32)] * 2)


def _mirrors(grid: np.ndarray) -> list[np.ndarray]:
    """The quadrants of the last two axes, each turned to lie as the first. They share any middle line."""
    rows, columns = ((count + 1) // 2 for count in grid.shape[-2:])
    return [grid[..., ::down, ::across][..., :rows, :columns] for down in (1, -1) for across in (1, -1)]


def _parities(grid: np.ndarray) -> np.ndarray:
    quadrants = np.stack(_mirrors(grid), axis=-1)
    return (quadrants.reshape(-1, 4) @ _BUTTERFLY).reshape(quadrants.shape)


def folded_weights(weights: np.ndarray) -> np.ndarray:
    """`weights[y, x, v, u]` is that of the source v, u for the point y, x of the first quadrant."""
    folded = _parities(weights) / 4
    folded[:, :, weights.shape[2] // 2 :] /= 2
    folded[:, :, :, weights.shape[3] // 2 :] /= 2
    return fixed(floats(folded))


@stage("stages/all_pairs.cl")
def fold_quadrants(source: np.ndarray) -> np.ndarray:
    return _parities(source).reshape(4, (source.shape[1] + 1) // 2, -1)


@stage("stages/all_pairs.cl")
def sum_pairs(folded: np.ndarray, weights: np.ndarray, width: int, height: int) -> np.ndarray:
    count, result = folded[0].size // 4, np.empty((4, height, width), np.float32)
    sums = np.einsum(
        "osk,psk->pok", weights.reshape(count, count, 4), folded.reshape(4, count, 4), optimize=True
    )
    for quadrant, values in zip(_mirrors(result), np.moveaxis(sums @ _BUTTERFLY, -1, 0), strict=True):
        quadrant[...] = values.reshape(quadrant.shape)
    return result


def summed(backend: Backend, image: Image, weights: np.ndarray) -> Image:
    """Four planes through `folded_weights`."""
    _, height, width = image.shape
    folded = backend.run(fold_quadrants, (4, (height + 1) // 2, 4 * ((width + 1) // 2)), image)
    return backend.run(sum_pairs, image.shape, folded, weights, width, height)
