"""Moving values between a grid and a coarser one so that nothing shifts, at the edges too.

`prolong` interpolates. `restrict` is its transpose: it shares each value out among the coarser points
around it, which keeps the sum and the centre of gravity, wherever in a coarse cell the value lies.
"""

from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import pitch
from hdrvid.stages.filters.resample import Taps

_Links = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Fine points, the coarse points that each is interpolated from, and the weights."""


def spline(distance: np.ndarray) -> np.ndarray:
    """Catmull and Rom's weight for a point up to two steps away."""
    d = np.abs(distance)
    return np.where(d < 1, 1 + d * d * (1.5 * d - 2.5), (2 - d) ** 2 * (1 - d) / 2)


def _links(fine: int, coarse: int, cubic: bool, wraps: bool) -> _Links:
    position = (np.arange(fine) + 0.5) * (coarse / fine) - 0.5
    if not (wraps or cubic):
        position = position.clip(0, coarse - 1)
    steps = np.arange(-1, 3) if cubic else np.arange(2)
    near = np.floor(position).astype(int) + steps[:, None]
    weights = spline(near - position) if cubic else 1 - np.abs(near - position)
    own = np.broadcast_to(np.arange(fine), near.shape)
    if wraps:
        return own.ravel(), near.ravel(), weights.ravel()
    # A point beyond the edge stands for the straight line through the last two.
    last = near.clip(0, coarse - 1)
    beyond, inner = np.abs(near - last), (last - np.sign(near - last)).clip(0, coarse - 1)
    return (
        np.ravel([own, own]),
        np.ravel([last, inner]),
        np.ravel([weights * (1 + beyond), -weights * beyond]),
    )


def _as_taps(size: int, outputs: np.ndarray, inputs: np.ndarray, weights: np.ndarray, wraps: bool) -> Taps:
    outputs, inputs, weights = (values[weights != 0] for values in (outputs, inputs, weights))
    first = np.full(pitch(size), inputs.max(), np.int32)
    np.minimum.at(first, outputs, inputs)
    first = np.minimum.accumulate(first[::-1])[::-1].copy()  # the kernel expects them in order
    table = np.zeros(((inputs - first[outputs]).max() + 1, len(first)))
    np.add.at(table, (inputs - first[outputs], outputs), weights)
    return Taps(size, first, table.astype(np.float32), wraps)


@lru_cache(maxsize=64)
def prolong(coarse: int, fine: int, wraps: bool = False) -> Taps:
    """Smooth interpolation."""
    return _as_taps(fine, *_links(fine, coarse, True, wraps), wraps)


@lru_cache(maxsize=64)
def restrict(fine: int, coarse: int, wraps: bool = False, *, cubic: bool = True) -> Taps:
    """Share a fine grid out among a coarse one, as sums. Unless `cubic`, no weight is negative."""
    own, near, weights = _links(fine, coarse, cubic, wraps)
    return _as_taps(coarse, near % coarse, own - near // coarse * fine, weights, wraps)


def for_blocks(taps: Taps, source: int, side: int) -> Taps:
    """The same filter for the sums of each `side` inputs, as if the light in each were even."""
    if side == 1:
        return taps
    outputs = np.broadcast_to(np.arange(taps.size), (len(taps.weights), taps.size))
    inputs = taps.first[: taps.size] + np.arange(len(taps.weights))[:, None]
    turns, inputs = np.divmod(inputs if taps.wraps else inputs.clip(0, source - 1), source)
    blocks = inputs // side
    weights = taps.weights[:, : taps.size] / np.minimum(source - side * blocks, side)
    return _as_taps(
        taps.size, outputs.ravel(), (blocks + turns * -(-source // side)).ravel(), weights.ravel(), taps.wraps
    )
