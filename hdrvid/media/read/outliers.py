"""Pixels that a renderer got wrong, and that a user should hear of.

A firefly is a lone pixel that holds much of its frame's light, where the frames beside it have nothing like
it. One picture cannot tell it from the sun. All the constants are chosen.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hdrvid.stages.linearise import BRIGHTEST, as_float32
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")

_STANDS_OUT = 100.0
"""A firefly is this many times as bright as the pixels around it, here and in the adjacent frames."""
_LEAST_SHARE = 0.25
"""A firefly holds at least this share of the light in the rest of its frame."""
_FILTER_REACH = 3
_MOVE = 0.05
"""How far a real lamp may move between two frames, as a share of the frame's width."""
_MOST_WARNINGS = 3


class Peak(NamedTuple):
    row: int
    column: int
    value: float
    """The stored value of its highest channel."""


def _values(picture: Picture, place: tuple[slice, slice]) -> np.ndarray:
    planes = np.stack([plane[place] for plane in picture.planes])
    if picture.layout == "rgbe":
        return np.ldexp(planes[:3].max(axis=0).astype(float), planes[3].astype(int) - 136)
    values = as_float32(planes)
    return np.where(values < BRIGHTEST, values, 0).max(axis=0)


def _around(picture: Picture, row: int, column: int, reach: int) -> np.ndarray:
    return _values(
        picture, np.s_[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
    )


def _highest(picture: Picture) -> tuple[int, int]:
    """The row and column of the highest value. Positive floats sort like their bits, which is quicker."""
    planes = picture.planes[3:] or [plane.view(f"i{plane.itemsize}") for plane in picture.planes]
    plane, rows = max(((plane, plane.max(axis=1)) for plane in planes), key=lambda pair: pair[1].max())
    return (row := int(rows.argmax())), int(plane[row].argmax())


def lone_peak(picture: Picture) -> Peak | None:
    """The brightest pixel of a render, if it could be a firefly."""
    if picture.layout == "codes":
        return None
    row, column = _highest(picture)
    if not all(float(plane[row, column]) < BRIGHTEST for plane in picture.planes):  # a fault hides it
        values = _values(picture, np.s_[:, :])
        row, column = divmod(int(values.argmax()), values.shape[1])
    value, near = float(_around(picture, row, column, 0)[0, 0]), _around(picture, row, column, _FILTER_REACH)
    if value <= _STANDS_OUT * max(np.quantile(near, 0.75), 0):
        return None
    typical = np.minimum(_values(picture, np.s_[::8, ::8]), value / _STANDS_OUT).mean()
    return Peak(row, column, value) if value > _LEAST_SHARE * typical * picture.planes[0].size else None


class InspectedFrame(NamedTuple):
    name: str
    picture: Picture
    peak: Peak | None


def _lacks(picture: Picture, peak: Peak) -> bool:
    reach = _FILTER_REACH + int(_MOVE * picture.planes[0].shape[1])
    return bool(_STANDS_OUT * _around(picture, peak.row, peak.column, reach).max(initial=0) < peak.value)


class Fireflies:
    """Checks one frame after another, and warns of the first few fireflies."""

    def __init__(self) -> None:
        self._last: InspectedFrame | None = None
        self._is_new = self._has_neighbour = False
        self._warnings = 0

    def see(self, seen: InspectedFrame | None) -> None:
        """Check the next frame. Pass None after the last."""
        last = self._last
        if (
            last
            and last.peak
            and self._is_new
            and (_lacks(seen.picture, last.peak) if seen else self._has_neighbour)
        ):
            self._warn(last.name, last.peak)
        self._is_new = bool(seen and seen.peak and (not last or _lacks(last.picture, seen.peak)))
        self._last, self._has_neighbour = seen, last is not None

    def _warn(self, name: str, peak: Peak) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            log.warning(
                "%s: the pixel at column %d, row %d is far brighter than all around it and than in the "
                "frames beside; if it is a firefly, --max-luminance keeps it from dazzling the eye; "
                "if it is the sun in frames that are hours apart, give --moments%s",
                name,
                peak.column,
                peak.row,
                " (no more are named)" * (self._warnings == _MOST_WARNINGS),
            )


def with_warning_of_infinity(picture: Picture) -> Picture:
    """Add a warning if the picture has infinite pixels.

    In a half float, +inf is a lamp that overflowed. In a 32-bit float there is no value that it could stand
    for.
    """
    if picture.layout != "floats":
        return picture
    size = picture.planes[0].itemsize
    infinity = np.array(np.inf, f"f{size}").view(f"i{size}")
    bits = (plane.view(f"i{size}") for plane in picture.planes)
    if not any(plane.max() >= infinity and (plane == infinity).any() for plane in bits):  # max is quicker
        return picture
    result = (
        "count as 65504; if they are faults and no lamps, --max-luminance dims them"
        if size == 2
        else "take their neighbours' values; if they are lamps, their glare is lost"
    )
    return replace(picture, warnings=(*picture.warnings, f"it has infinite pixels, which {result}"))
