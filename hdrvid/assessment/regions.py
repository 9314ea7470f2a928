"""The pixels of a target in one frame, and of the band around it that is its background."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

NEITHER, TARGET, BAND = range(3)


class Box(NamedTuple):
    """In pixels from the top left."""

    x: float
    y: float
    w: float
    h: float


@dataclass(frozen=True, eq=False)
class Region:
    """A window on a picture, with a label for each of its pixels. It may reach past the picture."""

    left: int
    top: int
    labels: np.ndarray
    exact_share: float = 1.0
    """The target's true area over that of its whole pixels."""

    @classmethod
    def of_box(cls, box: Box) -> "Region":
        """A box's region. Its sides move to the nearest pixel edges, which mixes in the least background."""
        left, top, right, bottom = (
            math.floor(edge + 0.5) for edge in (box.x, box.y, box.x + box.w, box.y + box.h)
        )
        width, height = max(right - left, 1), max(bottom - top, 1)
        band = min(width, height)
        labels = np.full((height + 2 * band, width + 2 * band), BAND, np.uint8)
        labels[band:-band, band:-band] = TARGET
        return cls(left - band, top - band, labels, box.w * box.h / (width * height))

    @classmethod
    def of_matte(cls, matte: np.ndarray, *, wraps: bool) -> "Region | None":
        """A matte's region, or None if it is empty. A rectangular matte gives the same region as its box."""
        rows, columns = np.flatnonzero(matte.any(axis=1)), np.flatnonzero(matte.any(axis=0))
        if not len(rows):
            return None
        width, left, right = matte.shape[1], columns[0], columns[-1]
        if wraps:  # the object begins after the widest gap, which need not be at the seam
            gaps = np.diff(columns, prepend=right - width)
            left = columns[gaps.argmax()]
            right = left + width - gaps.max()
        own = matte[rows[0] : rows[-1] + 1].take(np.arange(left, right + 1), axis=1, mode="wrap")
        band = min(own.shape)
        labels = grown(grown(own, band).T, band).T.astype(np.uint8, order="C") * np.uint8(BAND)
        labels[band:-band, band:-band][own] = TARGET
        return cls(int(left) - band, int(rows[0]) - band, labels)

    def within(self, left: int, top: int, width: int, height: int, *, wraps: bool = False) -> "Region":
        """The part that is in a rectangle, counted from its corner. If it `wraps`, its sides meet."""
        x, y = self.left - left, self.top - top
        labels = self.labels[max(-y, 0) : max(height - y, 0)]
        if wraps:
            spare = max(labels.shape[1] - width, 0) // 2
            return replace(self, left=(x + spare) % width, top=max(y, 0), labels=labels[:, spare:][:, :width])
        return replace(self, left=max(x, 0), top=max(y, 0), labels=labels[:, max(-x, 0) : max(width - x, 0)])

    @property
    def window(self) -> Box:
        """The target and its background."""
        return Box(self.left, self.top, self.labels.shape[1], self.labels.shape[0])

    @cached_property
    def box(self) -> Box:
        """The smallest box that holds the target."""
        own = self.labels == TARGET
        columns, rows = (np.flatnonzero(own.any(axis=axis)).tolist() for axis in (0, 1))
        return Box(
            self.left + columns[0], self.top + rows[0], columns[-1] + 1 - columns[0], rows[-1] + 1 - rows[0]
        )

    @property
    def thickness(self) -> int:
        """The target's shorter side, in pixels."""
        own = self.labels == TARGET
        return int(min(own.any(axis=0).sum(), own.any(axis=1).sum()))


def grown(mask: np.ndarray, reach: int) -> np.ndarray:
    """Dilate a mask by `reach` rows, and add that many rows at each end."""
    counts = np.pad(mask, ((2 * reach + 1, 2 * reach), (0, 0))).cumsum(axis=0, dtype=np.int16)
    return counts[2 * reach + 1 :] > counts[: -2 * reach - 1]
