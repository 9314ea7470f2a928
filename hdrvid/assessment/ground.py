"""Estimating the ground that a target hides, from the ground around it. The method is our own.

Arrays are shaped (places, rows, columns), as in `Cells`. The ground is NaN in a cell that has none.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hdrvid.assessment.cells import Grid
from hdrvid.assessment.sums import Cells
from hdrvid.vision.maths import LN10, smoothstep

_TURN = 96
_DIRECTIONS = tuple(range(0, _TURN, _TURN // 8))
"""The directions of the chords, in steps of which `_TURN` make 180°."""
_REACH = 2
"""Cells between the two samples at each end of a chord."""
_LAMP = 30.0
"""A lamp is so many times as bright as the target, and as four fifths of the ground around it."""
_NOISE, _MOST_BEND, _ONE_SIDED = 0.01 * LN10, 0.3 * LN10, 0.3 * LN10
"""In ln L: the least mismatch of a chord's ends, its most bend, and the mismatch if an end is missing."""
_COHERENT, _FILLED = (0.6, 0.9), (0.45, 0.65)
_AGREED, _BETTER = 0.03, (0.8, 1.25)
"""The relative spread of chords that agree, and the ratios of spreads over which longer chords take over."""
_BLACK = np.float32(1e-12)


def without_lamps(cells: Cells) -> tuple[np.ndarray, bool]:
    """The ground around the outlines, and whether a lamp beside the target itself was left out of it.

    As a background, headlamps would make a pedestrian beside them a dark shape that is seen with ease.
    """
    has_ground = cells.ground_area > 0
    ground = np.where(has_ground, np.maximum(cells.ground, _BLACK), np.float32(np.nan))
    ranked = np.sort(ground.reshape(len(ground), -1))
    usual = ranked[np.arange(len(ranked)), has_ground.sum(axis=(1, 2)) * 4 // 5]
    is_lamp = ground > _LAMP * np.maximum(cells.mean(cells.target), usual)[:, None, None]
    ground[is_lamp] = np.nan
    return ground, bool(is_lamp[0].any())


class _Chords(NamedTuple):
    ends: np.ndarray
    """Indices into the flattened grid, shaped (near or far sample, end, direction, cell of the target)."""
    distances: np.ndarray
    """Steps from the cell to the middle of each end's samples, shaped (end, direction, cell)."""
    lengths: np.ndarray
    """Of each chord, in cells."""


@lru_cache(maxsize=128)
def _chords(grid: Grid, directions: tuple[int, ...]) -> _Chords:
    (rows, columns), is_ground = grid.shape, grid.is_ground.ravel()
    angles = np.add.outer([0, _TURN], directions)[..., None, None] * np.pi / _TURN
    step = 1 / np.maximum(np.abs(np.sin(angles)), np.abs(np.cos(angles)))
    along, (y, x) = step * np.arange(1, max(rows, columns) + _REACH), np.nonzero(grid.is_target)
    y = (y[:, None] + np.rint(along * np.sin(angles)).astype(int)).clip(0, rows - 1)
    x = (x[:, None] + np.rint(along * np.cos(angles)).astype(int)).clip(0, columns - 1)
    paths = y * columns + x
    first = is_ground[paths].argmax(axis=-1, keepdims=True)
    near, far = (np.take_along_axis(paths, first + beyond, axis=-1)[..., 0] for beyond in (0, _REACH))
    distances = (first[..., 0] + 1 + _REACH / 2).astype(np.float32)
    lengths = distances.sum(axis=0) * step[0, ..., 0].astype(np.float32)
    return _Chords(np.stack([near, np.where(is_ground[far], far, near)]), distances, lengths)


def _grain(grid: Grid, ln_ground: np.ndarray) -> tuple[int, np.ndarray]:
    """The direction in which the ground around the target changes least, by its structure tensor.

    With it comes the coherence at each place: 1 if the ground there changes across that direction alone.
    """
    own = np.where(grid.is_ground, ln_ground, np.float32(np.nan))
    # Scharr's derivative, as a plain difference draws a sharp edge toward the grid's axes.
    down, across = own[:, 2:] - own[:, :-2], own[..., 2:] - own[..., :-2]
    down = 3 * (down[..., 2:] + down[..., :-2]) + 10 * down[..., 1:-1]
    across = 3 * (across[:, 2:] + across[:, :-2]) + 10 * across[:, 1:-1]
    squares = (down - 1j * across).reshape(len(own), -1) ** 2
    squares[np.isnan(squares)] = 0
    doubled = squares.sum(axis=1)
    angle = float(np.angle(doubled[0]))
    coherence = (doubled * np.exp(-1j * angle)).real / (np.abs(squares).sum(axis=1) + 1e-6)
    return round(angle / (2 * np.pi) * _TURN) % _TURN, coherence


def _along_chords(chords: _Chords, ln_ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln L by each chord, and the mismatch of its ends. Both are NaN if neither end has any ground."""
    samples, has_gaps = ln_ground.take(chords.ends, axis=1), np.isnan(ln_ground).any()
    near, far = np.moveaxis(samples, 0, 2)
    if has_gaps:
        near, far = np.where(np.isnan(near), far, near), np.where(np.isnan(far), near, far)
    (start, end), (to_start, to_end), rises = (near + far) / 2, chords.distances, near - far
    span = to_start + to_end
    slope = (end - start) / span
    # In a pool of light both ends rise toward the middle. The chord then bends as the gentler one does.
    one, other = rises[0] / _REACH - slope, rises[1] / _REACH + slope
    bend = np.maximum(np.minimum(one, other), 0) + np.minimum(np.maximum(one, other), 0)
    level = start + slope * to_start + (bend * (to_start * to_end / span)).clip(-_MOST_BEND, _MOST_BEND)
    mismatch = np.abs(end - start) + np.abs(rises[0]) + np.abs(rises[1]) + _NOISE
    if has_gaps and (is_open := np.isnan(level)).any():
        level = np.where(is_open, np.fmax(start, end), level)
        mismatch = np.where(is_open, np.abs(np.fmax(*rises)) + _ONE_SIDED, mismatch)
    return level, mismatch


def _share_of_grain(grid: Grid, coherence: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """How far the chord along the grain overrules the others, from which it differs by `gaps` in ln L.

    A marking that passes behind the target is found by that chord alone. But what fills most of a box is the
    target, even if it goes on beyond it, as a person does above and below a box on their coat.
    """
    filled = gaps.mean(axis=1) / (gaps.max(axis=1) + _NOISE)
    return smoothstep(*_COHERENT, coherence) * (1 - grid.is_box * smoothstep(*_FILLED, filled))


def _interpolated(grid: Grid, ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ground in a row of the target's cells, and the chords' standard deviation at the first place.

    Log luminance is interpolated along chords through each cell. A short chord whose ends agree counts most,
    so the estimate follows a horizon, a kerb or a marking that passes behind the target.
    """
    flat, ln_ground = ground.reshape(len(ground), -1), np.log(ground)
    grain, coherence = _grain(grid, ln_ground)
    fans = _chords(grid, _DIRECTIONS), _chords(grid, (grain,))
    chords = _Chords(*(np.concatenate(parts, axis=-2) for parts in zip(*fans, strict=True)))
    ln_level, mismatch = _along_chords(chords, ln_ground.reshape(flat.shape))
    levels, weights = np.exp(ln_level), (mismatch * chords.lengths) ** -2
    if (is_lost := np.isnan(weights)).any():
        # Where no chord finds any ground, all that is left is the mean of what there is.
        mean = np.nansum(flat, axis=1) / np.maximum((flat > 0).sum(axis=1, dtype=np.float32), 1)
        levels, weights = np.where(is_lost, mean[:, None, None], levels), np.where(is_lost, 1e-12, weights)
    weights /= weights.sum(axis=1, keepdims=True)
    usual = (levels * weights).sum(axis=1)
    share = _share_of_grain(grid, coherence, np.abs(np.log((levels[:, -1] + _BLACK) / (usual + _BLACK))))
    level = usual + share[:, None] * (levels[:, -1] - usual)
    return level, np.sqrt(((levels[0] - level[0]) ** 2 * weights[0]).sum(axis=0))


def behind(grid: Grid, ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ground in the `cropped` cells at each place, and its standard deviation for the target itself.

    A box on a person's coat has their arms, head and legs around it, and chords that end on those disagree
    with the rest. If chords that end further out agree better, they are taken instead.
    """
    level, doubt = _interpolated(grid, ground)

    def spread(level: np.ndarray, doubt: np.ndarray) -> float:
        return float((doubt / (level[0] + _BLACK)).mean())

    if grid.wider and (near := spread(level, doubt)) > _AGREED:
        wide = _interpolated(grid.wider, ground[:1])
        share = smoothstep(*_BETTER, near / (spread(*wide) + _AGREED / _BETTER[0]))
        level[0] += share * (wide[0][0] - level[0])
        doubt += share * (wide[1] - doubt)
    is_target = grid.cropped(grid.is_target)
    result = np.zeros((len(level) + 1, *is_target.shape), np.float32)
    result[:, is_target] = np.vstack([level, doubt])
    return result[:-1], result[-1:]


class Steps(NamedTuple):
    """The step in luminance across an outline, in the cells just inside it."""

    difference: np.ndarray
    """Less what the slope of the ground outside would give."""
    ground: np.ndarray
    sides: np.ndarray
    """How many of the cell's four sides are on the outline."""


def steps(grid: Grid, cells: Cells, ground: np.ndarray) -> Steps:
    """For a matte. An object has a step along its outline, and a patch of uneven ground has none."""
    places, columns = len(ground), grid.shape[1]
    inner = grid.is_target & ~grid.is_ground
    at = np.flatnonzero(inner if inner.any() else grid.is_target)
    outward = np.array([[1], [-1], [columns], [-columns]])
    flat = np.where(grid.is_ground, ground, np.float32(np.nan)).reshape(places, -1)
    near, far = flat[:, at + outward], flat[:, at + (1 + _REACH) * outward]
    target, area = (values.reshape(places, 1, -1)[..., at] for values in (cells.target, cells.target_area))
    is_side = (near > 0) & (area > 0)
    difference = target - near - np.where(far > 0, near - far, 0) / _REACH
    result, sides = np.zeros((3, *flat.shape), np.float32), is_side.sum(axis=1)
    result[:2, :, at] = np.where(is_side, [difference, near], 0).sum(axis=2) / np.maximum(sides, 1)
    result[2][:, at] = sides
    return Steps(*grid.cropped(result.reshape(3, *ground.shape)))
