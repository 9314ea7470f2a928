"""Black bars around the picture of a video. They are no part of the scene, and stay black.

A night sky is black too. So bars must be the same on both sides, end in a straight edge, and be in most
of a few frames spread over the clip. A frame with something in them, such as a subtitle, is taken whole.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdrvid.stages.picture import Picture

Bars = tuple[int, int]
NONE: Bars = (0, 0)

_BLACK, _NOISE = 0.012, 0.08
"""Signals from 0 to 1: that of most pixels in a bar, and the most that coding noise reaches there."""
_RINGING = 8
"""Rows next to the picture, into which a codec spills some of it."""


def _code(picture: Picture, signal: float) -> float:
    """The code in the first plane, luma or green, of a grey with this signal."""
    matrix, offsets = np.reshape(picture.to_signal[:9], (3, 3)), np.array(picture.to_signal[9:])
    return float(np.linalg.solve(matrix, signal - offsets)[0])


def _are_black(picture: Picture, luma: np.ndarray, thickness: int) -> bool:
    """Whether bars this thick at the top and bottom of `luma` are."""
    inner = max(thickness - 2 - _RINGING, (thickness - 1) // 2, 1)
    black, noise = _code(picture, _BLACK / 2), _code(picture, _NOISE)
    return all(bar.max() < noise and bar[:, ::8].mean() < black for bar in (luma[:inner], luma[-inner:]))


def _thickness(picture: Picture, luma: np.ndarray) -> int:
    """Of the bars at the top and bottom of `luma`; 0 if there are none."""
    lit = (luma >= _code(picture, _BLACK)).mean(axis=1) > 0.5
    top, bottom = int(lit.argmax()), int(lit[::-1].argmax())
    # Even, for the sake of the chroma, and rounded so that no black row is left in the scene.
    thickness = (max(top, bottom) + 1) & ~1
    is_pair = min(top, bottom) >= 2 and abs(top - bottom) <= 2 and thickness < 0.4 * len(luma)
    return thickness if is_pair and _are_black(picture, luma, thickness) else 0


def may_have_bars(picture: Picture) -> bool:
    """A quick look at the edges, which spares most clips the search."""
    luma = picture.planes[0]
    return picture.layout == "codes" and (_are_black(picture, luma, 1) or _are_black(picture, luma.T, 1))


def find_bars(pictures: Iterable[Picture]) -> Bars:
    found = []
    for picture in pictures:
        luma = picture.planes[0]
        if (luma >= _code(picture, _BLACK)).mean() > 0.1:
            rows = _thickness(picture, luma)
            found.append((0 if rows else _thickness(picture, luma.T), rows))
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
    is_black = 2 * sum(bars) < len(luma) and _are_black(picture, luma, sum(bars))
    return replace(picture, bars=bars) if is_black else picture
