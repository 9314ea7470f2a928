"""Where an observer looks, and how that moves in time."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

GazePath = tuple[tuple[float, float, float], ...]
"""Keys of seconds, yaw and pitch, in the order of time."""

FASTEST_TURN = 1000.0
"""Chosen: degrees a second, beyond what a head and its eyes can keep up for half a turn."""


class Gaze(NamedTuple):
    """In degrees from a picture's middle: to the right, and upward."""

    yaw: float = 0.0
    pitch: float = 0.0

    @property
    def turn(self) -> np.ndarray:
        """The matrix from the eye's right, down and ahead to the picture's. The head stays upright."""
        yaw, pitch = math.radians(self.yaw % 360), math.radians(self.pitch)
        sin, cos, up, level = math.sin(yaw), math.cos(yaw), math.sin(pitch), math.cos(pitch)
        return np.array([[cos, sin * up, sin * level], [0, level, -up], [-sin, cos * up, cos * level]])


def eased(share: float | np.ndarray) -> float | np.ndarray:
    """How far a turn has got. It starts and ends at rest."""
    return share * share * (3 - 2 * share)


def is_wrapped(yaw: float, seconds: float) -> bool:
    """Whether such a change of yaw is a tracker's step across its seam, and so no turn of the head."""
    return 180 < abs(yaw) < 360 and abs(yaw) > FASTEST_TURN * seconds


def gaze_at(path: GazePath, time: float) -> Gaze:
    """It eases from each key to the next, and holds before the first and after the last."""
    after = bisect_right(path, time, key=lambda key: key[0])
    if not 0 < after < len(path):
        return Gaze(*path[max(after - 1, 0)][1:]) if path else Gaze()
    (start, *old), (end, *new) = path[after - 1 : after + 1]
    if is_wrapped(new[0] - old[0], end - start):
        new[0] -= math.copysign(360, new[0] - old[0])
    share = float(eased((time - start) / (end - start)))
    return Gaze(*(a + (b - a) * share for a, b in zip(old, new, strict=True)))
