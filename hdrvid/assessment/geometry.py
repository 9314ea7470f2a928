"""The edges of a scene's geometry: jumps and creases in a depth pass.

Along a row or a column, the reciprocal of a plane's depth changes evenly. A jump is a change that fits
neither the surface before it nor the one after. A crease is a bend between those two. The least jump and the
least bend follow DeVAS (Thompson and others 2017), and the other constants are chosen.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from hdrvid.vision.view import View

_LEAST_JUMP = 0.02
"""Metres."""
_LEAST_SHARE = 0.0015
"""A change of less than this share of the distance is no jump, and is too small to look like a crease."""
_LEAST_BEND = math.radians(20)
_CHORD = 0.3
"""The degrees to each side over which a bend is measured."""
_CLEAR_OF_NOISE = 12.0
"""Standard deviations of the depth, which are five of a second difference."""
_SHORTEST = 8
"""The points in an edge. Fewer are a speck."""
_JITTERED = 0.1
"""In a pass with jitter, many points are off their neighbours' line by over this share of the slope."""
_HALF_PRECISION = 2.0**-11


def _beside(values: np.ndarray, steps: int) -> np.ndarray:
    """The values so many columns on."""
    return np.roll(values, -steps, axis=-1)


def _noise(inverse: np.ndarray, depth: np.ndarray) -> float:
    """The depth's error as a share of itself, from how far most points are off their neighbours' line."""
    sample, own = inverse[::4], depth[::4]
    off = np.abs(np.diff(sample, 2))[sample[:, 1:-1] > 0] / sample[:, 1:-1][sample[:, 1:-1] > 0]
    is_half = np.array_equal(own.astype(np.float16), own)
    return max(float(np.median(off)) / 1.65 if off.size else 0.0, _HALF_PRECISION / 2 * is_half)


def _slopes(inverse: np.ndarray, reach: int) -> list[np.ndarray]:
    """The change from point to point, down and across. Beside an edge it is that of the smoother side."""
    changes = (np.abs(inverse - np.roll(inverse, reach, axis)) / reach for axis in (0, 1))
    return [np.minimum(change, np.roll(change, -reach, axis)) for axis, change in enumerate(changes)]


def _plane_distances(inverse: np.ndarray, radians: float) -> np.ndarray:
    """Roughly how far the plane of each point's surface passes from the eye. Points are `radians` apart."""
    squares = inverse**2 + sum((slope / radians) ** 2 for slope in _slopes(inverse, 1))
    return 1 / np.sqrt(np.maximum(squares, 1e-30))


def _jitter(inverse: np.ndarray) -> np.ndarray | None:
    """How far a second difference may be off at each point, if the rays were not through the pixels' middles.

    That error grows with the slope. Radiance's `rpict` has it by default.
    """
    slope = np.hypot(*_slopes(inverse, 3))
    is_sloped = slope > 1e-3 * inverse
    if not is_sloped.any():
        return None
    off = np.maximum(
        *(np.abs(np.roll(inverse, 1, axis) + np.roll(inverse, -1, axis) - 2 * inverse) for axis in (0, 1))
    )
    share = float(np.quantile(off[is_sloped] / slope[is_sloped], 0.7))
    return min(5 * share, 2) * slope if share > _JITTERED else None


def _jumps(inverse: np.ndarray, planes: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether there is one between each point and the next: of any height, and high enough to count."""
    change = _beside(inverse, 1) - inverse
    before, after = change - _beside(change, -1), change - _beside(change, 1)
    size = np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    # A line that is one point thick makes the ground beside it look like a jump too.
    size = np.minimum(size, 2 * np.abs(change))
    near, far = np.maximum(inverse, _beside(inverse, 1)), np.minimum(inverse, _beside(inverse, 1))
    is_jump = (size > np.maximum(_LEAST_SHARE * near, np.maximum(error, _beside(error, 1)))) | (
        (far == 0) & (near > 0)
    )
    # Seen at a grazing angle, even paint hides much of the ground behind it. So the height counts.
    return is_jump, is_jump & (size * np.maximum(planes, _beside(planes, 1)) >= _LEAST_JUMP * near)


def _is_bent(points: np.ndarray, reach: int, angle: float) -> np.ndarray:
    before, after = points - _beside(points, -reach), _beside(points, reach) - points
    lengths = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
    return (before * after).sum(axis=0) < math.cos(angle) * lengths


def _kinks(inverse: np.ndarray, reach: int) -> np.ndarray:
    return np.abs(_beside(inverse, -reach) + _beside(inverse, reach) - 2 * inverse)


def _bends(
    points: np.ndarray, inverse: np.ndarray, jumps: np.ndarray, reach: int, error: np.ndarray
) -> np.ndarray:
    """Whether the surface bends most at each point. No bend is sought within `reach` of a jump."""
    is_whole = (inverse > 0) & ~np.any([_beside(jumps, n) for n in range(-reach, reach)], axis=0)
    kink = _kinks(inverse, reach)
    is_sharpest = (kink > _beside(kink, -1)) & (kink >= _beside(kink, 1))
    return is_whole & is_sharpest & (kink > error) & _is_bent(points, reach, _LEAST_BEND)


def _creases(
    points: np.ndarray,
    inverse: np.ndarray,
    planes: np.ndarray,
    jumps: np.ndarray,
    reach: int,
    error: np.ndarray,
) -> np.ndarray:
    # A bend that is gone at twice the reach is a ripple on a surface, such as raised lettering.
    broad = _bends(points, inverse, jumps, reach, error) & _is_bent(points, 2 * reach, 0.75 * _LEAST_BEND)
    # The face of a distant kerb is only a few points high, and is told from a ripple by its height.
    nearest = np.minimum(_beside(planes, -reach), _beside(planes, reach))
    is_high = (_kinks(inverse, reach) * nearest >= _LEAST_JUMP * inverse) & (
        _kinks(inverse, reach) > 2 * error
    )
    is_apart = ~np.any([_beside(broad, n) for n in (-1, 0, 1)], axis=0)
    return broad | (_bends(points, inverse, jumps, 1, error) & is_high & is_apart)


def _along_rows(grids: Sequence[np.ndarray], reach: int, *, wraps: bool) -> np.ndarray:
    """The x and y of the edges that rows cross, in points from the top left. Shaped (2, n)."""
    depth, rays, planes, jitter = grids
    inverse = 1 / depth
    error = np.maximum(_CLEAR_OF_NOISE * _noise(inverse, depth) * inverse, jitter)
    every, jumps = _jumps(inverse, planes, error)
    creases = _creases(rays * np.where(inverse > 0, depth, 0), inverse, planes, every, reach, error)
    if not wraps:
        jumps[:, :1] = jumps[:, -2:] = creases[:, :reach] = creases[:, -reach:] = False
    found = (np.add(np.nonzero(each)[::-1], [[x], [0.5]]) for each, x in ((jumps, 1), (creases, 0.5)))
    return np.concatenate(list(found), axis=1)


def _in_lines(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    at, marks = tuple(places[::-1].astype(int) % np.array(shape)[:, None]), np.zeros(shape, bool)
    marks[at] = True
    lines = ndimage.label(ndimage.maximum_filter(marks, 2))[0][at]
    return places[:, np.bincount(lines)[lines] >= _SHORTEST]


def geometry_edges(depth: np.ndarray, view: View, step: int) -> np.ndarray:
    """Points on the edges, as x and y in the pass's pixels, shaped (2, n).

    In a perspective the depth is taken to be along the axis, and otherwise along each ray. Mistaking one for
    the other curves a plane gently, and makes no edge. Only every `step`th pixel is looked at.
    """
    own = np.ascontiguousarray(depth[step // 2 :: step, step // 2 :: step])
    v, u = (2 * (np.arange(step // 2, side, step) + 0.5) / side - 1 for side in depth.shape)
    rays = view.toward(u[None, :], v[:, None]).astype(np.float32)
    rays = rays / rays[2] if view.projection == "perspective" else rays
    with np.errstate(over="ignore"):
        planes, jitter = _plane_distances(1 / own, 2 * view.half_width / len(u)), _jitter(1 / own)
        reach = max(round(_CHORD * len(u) / view.fov), 2 if jitter is None else 4)
        if min(own.shape) <= 2 * reach:
            return np.zeros((2, 0))
        grids = own, rays, planes, np.zeros_like(own) if jitter is None else jitter
        across = _along_rows(grids, reach, wraps=view.wraps)
        down = _along_rows([np.swapaxes(grid, -1, -2).copy() for grid in grids], reach, wraps=False)
    places = _in_lines(np.concatenate([across, down[::-1]], axis=1), own.shape)
    return (places - 0.5) * step + step // 2 + 0.5
