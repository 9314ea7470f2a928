"""The edges of a scene's geometry: jumps and creases in a depth pass.

Along a row or a column, the reciprocal of a plane's depth changes evenly. A jump is a change that fits
neither the surface before it nor the one after. A crease is a bend between those two. The least jump and the
least bend follow DeVAS (Thompson and others 2017), and the other constants are chosen.
"""

import math

import numpy as np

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


def _plane_distances(inverse: np.ndarray, radians: float) -> np.ndarray:
    """Roughly how far the plane of each point's surface passes from the eye. Points are `radians` apart."""
    squares = inverse**2
    for axis in (0, 1):
        change = np.abs(inverse - np.roll(inverse, 1, axis))
        squares += (np.minimum(change, np.roll(change, -1, axis)) / radians) ** 2
    return 1 / np.sqrt(np.maximum(squares, 1e-30))


def _jumps(inverse: np.ndarray, planes: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Whether there is one between each point and the next: of any height, and high enough to count."""
    change = _beside(inverse, 1) - inverse
    before, after = change - _beside(change, -1), change - _beside(change, 1)
    size = np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    # A line that is one point thick makes the ground beside it look like a jump too.
    size = np.minimum(size, 2 * np.abs(change))
    near, far = np.maximum(inverse, _beside(inverse, 1)), np.minimum(inverse, _beside(inverse, 1))
    is_jump = (size > max(_LEAST_SHARE, _CLEAR_OF_NOISE * noise) * near) | ((far == 0) & (near > 0))
    # Seen at a grazing angle, even paint hides much of the ground behind it. So the height counts.
    return is_jump, is_jump & (size * np.maximum(planes, _beside(planes, 1)) >= _LEAST_JUMP * near)


def _is_bent(points: np.ndarray, reach: int, angle: float) -> np.ndarray:
    before, after = points - _beside(points, -reach), _beside(points, reach) - points
    lengths = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0))
    return (before * after).sum(axis=0) < math.cos(angle) * lengths


def _creases(
    points: np.ndarray, inverse: np.ndarray, jumps: np.ndarray, reach: int, noise: float
) -> np.ndarray:
    """Whether there is one at each point. None is sought within `reach` of a jump."""
    is_whole = (inverse > 0) & ~np.any([_beside(jumps, n) for n in range(-reach, reach)], axis=0)
    # A bend that is gone at twice the reach is a ripple on a surface, such as raised lettering.
    is_bent = _is_bent(points, reach, _LEAST_BEND) & _is_bent(points, 2 * reach, 0.75 * _LEAST_BEND)
    kink = np.abs(_beside(inverse, -reach) + _beside(inverse, reach) - 2 * inverse)
    is_crease = is_whole & is_bent & (kink > _CLEAR_OF_NOISE * noise * inverse)
    return is_crease & (kink > _beside(kink, -1)) & (kink >= _beside(kink, 1))


def _along_rows(
    depth: np.ndarray, rays: np.ndarray, planes: np.ndarray, reach: int, *, wraps: bool
) -> np.ndarray:
    """The x and y of the edges that rows cross, in points from the top left. Shaped (2, n)."""
    inverse = 1 / depth
    noise = _noise(inverse, depth)
    every, jumps = _jumps(inverse, planes, noise)
    creases = _creases(rays * np.where(inverse > 0, depth, 0), inverse, every, reach, noise)
    if not wraps:
        jumps[:, :1] = jumps[:, -2:] = creases[:, :reach] = creases[:, -reach:] = False
    found = (np.array(np.nonzero(each)[::-1]) + [[x], [0.5]] for each, x in ((jumps, 1), (creases, 0.5)))  # noqa: RUF005
    return np.concatenate(list(found), axis=1)


def geometry_edges(depth: np.ndarray, view: View, step: int) -> np.ndarray:
    """Points on the edges, as x and y in the pass's pixels, shaped (2, n).

    In a perspective the depth is taken to be along the axis, and otherwise along each ray. Mistaking one for
    the other curves a plane gently, and makes no edge. Only every `step`th pixel is looked at.
    """
    own = np.ascontiguousarray(depth[step // 2 :: step, step // 2 :: step])
    v, u = (2 * (np.arange(step // 2, side, step) + 0.5) / side - 1 for side in depth.shape)
    rays = view.toward(u[None, :], v[:, None]).astype(np.float32)
    rays = rays / rays[2] if view.projection == "perspective" else rays
    reach = max(round(_CHORD * len(u) / view.fov), 2)
    if min(own.shape) <= 2 * reach:
        return np.zeros((2, 0))
    with np.errstate(over="ignore"):
        planes = _plane_distances(1 / own, 2 * view.half_width / len(u))
        across = _along_rows(own, rays, planes, reach, wraps=view.wraps)
        down = _along_rows(own.T.copy(), rays.transpose(0, 2, 1).copy(), planes.T.copy(), reach, wraps=False)[
            ::-1
        ]
    return (np.concatenate([across, down], axis=1) - 0.5) * step + step // 2 + 0.5
