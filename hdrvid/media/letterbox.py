"""Black bars around the picture of a video. They are no part of the scene, and stay black.

A night sky is black too. So bars must be the same on both sides, end in a straight edge, and be in most
of a few frames spread over the clip. A frame with something in them, such as a subtitle, is taken whole.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdrvid.compute.picture import Picture

Bars = tuple[int, int]
NONE: Bars = (0, 0)

_BLACK = 0.012
"""The signal, from 0 to 1, that coding noise reaches in a black bar."""
_RINGING = 8
"""Rows next to the picture, into which a codec spills some of it."""


def _black_code(picture: Picture) -> float:
    """The code of the first plane, luma or green, below which a grey pixel is black."""
    matrix, offsets = np.reshape(picture.to_signal[:9], (3, 3)), np.array(picture.to_signal[9:])
    return float(np.linalg.solve(matrix, _BLACK - offsets)[0])


def _thickness(lit: np.ndarray) -> int:
    """Of the bars at the top and bottom, given which pixels are not black; 0 if there are none."""
    shares = lit.mean(axis=1)
    top, bottom = (int(np.argmax(rows > 0.5)) for rows in (shares, shares[::-1]))
    thinner = min(top, bottom)
    inner = max(thinner - _RINGING, thinner // 2)
    if thinner < 2 or abs(top - bottom) > 2 or shares[:inner].any() or shares[len(shares) - inner :].any():
        return 0
    # Even, for the sake of the chroma, and rounded so that no black row is left in the scene.
    thickness = (max(top, bottom) + 1) & ~1
    return thickness if 2 * thickness < 0.8 * len(shares) else 0


def may_have_bars(picture: Picture) -> bool:
    """A quick look at the edges, which spares most clips the search."""
    luma = picture.planes[0]
    return picture.layout == "codes" and min(luma[[0, -1]].max(), luma[:, [0, -1]].max()) < _black_code(
        picture
    )


def find_bars(pictures: Iterable[Picture]) -> Bars:
    found = []
    for picture in pictures:
        lit = picture.planes[0] >= _black_code(picture)
        if lit.mean() > 0.1:
            rows = _thickness(lit)
            found.append((0 if rows else _thickness(lit.T), rows))
    with_bars = [bars for bars in found if bars != NONE]
    if not with_bars:
        return NONE
    thinnest = min(with_bars, key=sum)
    alike = [bars for bars in with_bars if max(abs(a - b) for a, b in zip(bars, thinnest, strict=True)) <= 2]
    return thinnest if 2 * len(alike) >= len(found) else NONE


def with_bars(picture: Picture, bars: Bars) -> Picture:
    """The picture with its bars marked, if they are black in it."""
    if bars == NONE or picture.layout != "codes":
        return picture
    luma = picture.planes[0] if bars[1] else picture.planes[0].T
    inner = max(sum(bars) - 2 - _RINGING, (sum(bars) - 1) // 2, 1)
    is_black = max(luma[:inner].max(), luma[-inner:].max()) < _black_code(picture)
    return replace(picture, bars=bars) if is_black and 2 * sum(bars) < len(luma) else picture
