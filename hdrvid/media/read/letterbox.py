"""Black bars around a picture. They are no part of the scene, and stay black.

A night sky is black too. So bars must be the same on both sides, end in a straight edge, and be in most
of a few frames spread over the clip. A frame with something in them, such as a subtitle, is taken whole.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hdrvid.stages.picture import Picture

Bars = tuple[int, int]
NONE: Bars = (0, 0)
SPREAD = (0.2, 0.4, 0.6, 0.8)
"""The places in a clip that are searched for bars besides its start, as shares of its length."""

_BLACK, _NOISE = 0.012, 0.08
"""The signal, from 0 to 1, of most pixels in a bar, and the highest that coding noise reaches there."""
_RINGING = 8
"""Rows next to the picture, into which a codec spills some of it."""


def _code(picture: Picture, signal: float) -> float:
    """The value in `_luma` of a grey with this signal. In a render, only nothing at all is black."""
    if picture.layout != "codes":
        return 1e-3
    matrix, offsets = np.reshape(picture.to_signal[:9], (3, 3)), np.array(picture.to_signal[9:])
    return float(np.linalg.solve(matrix, signal - offsets)[0])


def _luma(picture: Picture, place: tuple[slice, slice] = np.s_[:, :]) -> np.ndarray:
    """The luma or green plane. For a render, it is a mask of where there is any light."""
    if picture.layout == "codes":
        return picture.planes[0][place]
    # As integers, for speed. RGBE has light where its exponent is not 0.
    planes = [plane[place] for plane in picture.planes[3:] or picture.planes]
    return np.any(
        [plane != 0 if plane.dtype.kind == "u" else plane.view(f"i{plane.itemsize}") > 0 for plane in planes],
        axis=0,
    )


def _are_black(picture: Picture, thickness: int, *, at_sides: bool) -> bool:
    """Whether bars of this thickness are black."""
    inner = max(thickness - 2 - _RINGING, (thickness - 1) // 2, 1)
    black, noise = _code(picture, _BLACK / 2), _code(picture, _NOISE)
    bars = (
        _luma(picture, np.s_[:, end]).T if at_sides else _luma(picture, np.s_[end, :])
        for end in (np.s_[:inner], np.s_[-inner:])
    )
    return all(bar.max() < noise and bar[:, ::8].mean() < black for bar in bars)


def _thickness(picture: Picture, is_lit: np.ndarray, *, at_sides: bool) -> int:
    """The thickness of the bars at the sides, or at the top and bottom. It is 0 if there are none."""
    lit = is_lit.mean(axis=0 if at_sides else 1) > 0.5
    top, bottom = int(lit.argmax()), int(lit[::-1].argmax())
    # Even, for the sake of the chroma, and rounded so that no black row is left in the scene.
    thickness = (max(top, bottom) + 1) & ~1
    is_pair = min(top, bottom) >= 2 and abs(top - bottom) <= 2 and thickness < 0.4 * len(lit)
    return thickness if is_pair and _are_black(picture, thickness, at_sides=at_sides) else 0


def may_have_bars(picture: Picture) -> bool:
    """A quick test of the edges, which spares most clips the search.

    A picture whose file declares a view has no bars, since that view describes the whole frame.
    """
    return not picture.view and any(_are_black(picture, 1, at_sides=at_sides) for at_sides in (False, True))


def find_bars(pictures: Iterable[Picture]) -> Bars:
    found = []
    for picture in pictures:
        is_lit = _luma(picture) >= _code(picture, _BLACK)
        if is_lit.mean() > 0.1:
            rows = _thickness(picture, is_lit, at_sides=False)
            found.append((0 if rows else _thickness(picture, is_lit, at_sides=True), rows))
    with_bars = [bars for bars in found if bars != NONE]
    if not with_bars:
        return NONE
    thinnest = min(with_bars, key=sum)
    alike = [bars for bars in with_bars if max(abs(a - b) for a, b in zip(bars, thinnest, strict=True)) <= 2]
    return thinnest if 2 * len(alike) >= len(found) else NONE


def exact_bars(picture: Picture) -> Bars:
    """Those of one picture, which is too little to tell bars from a dark scene unless they are exactly 0.

    What is between them must reach the other two sides, or it is only an object on black.
    """
    is_lit = _luma(picture) > _code(picture, 0) + 1e-3
    for at_sides in (False, True):
        lines = is_lit.T if at_sides else is_lit
        thickness = _thickness(picture, is_lit, at_sides=at_sides)
        top, bottom = (int(ends.any(axis=1).argmax()) for ends in (lines, lines[::-1]))
        inner = lines[top : len(lines) - bottom]
        edges = inner[0], inner[-1], inner[:, 0], inner[:, -1]
        if thickness and min(top, bottom) >= thickness - 3 and all(edge.mean() > 0.5 for edge in edges):
            return (thickness, 0) if at_sides else (0, thickness)
    return NONE


def with_bars(picture: Picture, bars: Bars) -> Picture:
    """The picture with its bars marked, if they are black in it."""
    if bars == NONE:
        return picture
    fits = 2 * sum(bars) < picture.planes[0].shape[bool(bars[0])]
    is_black = fits and _are_black(picture, sum(bars), at_sides=bool(bars[0]))
    return replace(picture, bars=bars) if is_black else picture
