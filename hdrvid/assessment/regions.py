"""The pixels of a target in one frame."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

OUTSIDE, TARGET, FRINGE = range(3)
"""A pixel of the fringe is covered by less than half. It is neither target nor ground."""


class Box(NamedTuple):
    """In pixels from the top left."""

    x: float
    y: float
    w: float
    h: float


def _covered(matte: np.ndarray) -> np.ndarray:
    """The pixels that are at least half covered, where the matte's highest value is full cover.

    A lower value that fills two by two pixels is a label, as in a pass of object numbers, and no soft edge.
    """
    covered = matte >= matte.max() / 2
    corner = matte[1:, 1:]
    is_flat = (corner == matte[:-1, 1:]) & (corner == matte[1:, :-1]) & (corner == matte[:-1, :-1])
    values, counts = np.unique(corner[is_flat & (corner > 0) & ~covered[1:, 1:]], return_counts=True)
    labels = [value for value, flat in zip(values, counts, strict=True) if 2 * flat > (matte == value).sum()]
    return covered | np.isin(matte, labels) if labels else covered


@dataclass(frozen=True, eq=False)
class Region:
    """A window that just holds a target, with a label for each pixel. It may reach past the picture."""

    left: int
    top: int
    labels: np.ndarray
    is_box: bool = False
    """A box may be a little loose, or lie within its object. A matte is exact."""
    exact_share: float = 1.0
    """The target's true area over that of its whole pixels."""

    @classmethod
    def of_box(cls, box: Box) -> "Region":
        """A box's region. Its sides move to the nearest pixel edges, which mixes in the least background."""
        left, top, right, bottom = (
            math.floor(edge + 0.5) for edge in (box.x, box.y, box.x + box.w, box.y + box.h)
        )
        width, height = max(right - left, 1), max(bottom - top, 1)
        labels = np.full((height, width), TARGET, np.uint8)
        return cls(left, top, labels, True, box.w * box.h / (width * height))

    @classmethod
    def of_matte(cls, matte: np.ndarray, *, wraps: bool) -> "Region | None":
        """The region of a matte, which is above 0 on its object; or None if it is empty."""
        touched = matte > 0
        rows, columns = np.flatnonzero(touched.any(axis=1)), np.flatnonzero(touched.any(axis=0))
        if not len(rows):
            return None
        width, left, right = matte.shape[1], columns[0], columns[-1]
        if wraps:  # the object begins after the widest gap, which need not be at the seam
            gaps = np.diff(columns, prepend=right - width)
            left = columns[gaps.argmax()]
            right = left + width - gaps.max()
        own = matte[rows[0] : rows[-1] + 1].take(np.arange(left, right + 1), axis=1, mode="wrap")
        own = np.where(own > 0, own, 0)
        labels = np.where(_covered(own), TARGET, np.where(own > 0, FRINGE, OUTSIDE))
        return cls(int(left), int(rows[0]), labels.astype(np.uint8, order="C"))

    def within(self, left: int, top: int, width: int, height: int, *, wraps: bool = False) -> "Region":
        """The part that is in a rectangle, counted from its corner. If it `wraps`, its sides meet."""
        x, y = self.left - left, self.top - top
        labels = self.labels[max(-y, 0) : max(height - y, 0)]
        if wraps:
            spare = max(labels.shape[1] - width, 0) // 2
            return replace(self, left=(x + spare) % width, top=max(y, 0), labels=labels[:, spare:][:, :width])
        return replace(self, left=max(x, 0), top=max(y, 0), labels=labels[:, max(-x, 0) : max(width - x, 0)])

    @cached_property
    def _lines(self) -> tuple[np.ndarray, ...]:
        """The columns and the rows that have some of the target."""
        own = self.labels == TARGET
        return tuple(np.flatnonzero(own.any(axis=axis)) for axis in (0, 1))

    @property
    def is_empty(self) -> bool:
        return not len(self._lines[0])

    @cached_property
    def box(self) -> Box:
        """The smallest box that holds the target."""
        (left, right), (top, bottom) = (lines[[0, -1]].tolist() for lines in self._lines)
        return Box(self.left + left, self.top + top, right + 1 - left, bottom + 1 - top)

    @property
    def middle(self) -> tuple[float, float]:
        return self.box.x + self.box.w / 2, self.box.y + self.box.h / 2

    @property
    def sides(self) -> tuple[int, int]:
        """The target's width and height in pixels, without the gaps between its parts."""
        return len(self._lines[0]), len(self._lines[1])

    def elongation(self, pixel_aspect: float) -> float:
        """The target's length over its width, whichever way it lies: the ratio of its principal axes."""
        if self.is_box:
            ratio = self.sides[0] * pixel_aspect / self.sides[1]
            return max(ratio, 1 / ratio)
        y, x = np.nonzero(self.labels == TARGET)
        scales = np.array([pixel_aspect, 1.0])
        moments = (np.cov(x, y, bias=True) + np.eye(2) / 12) * np.outer(scales, scales)
        short, long = np.linalg.eigvalsh(moments)
        return math.sqrt(long / short)
