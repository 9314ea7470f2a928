"""Three steps down in an evenly lit hall, with and without dark strips on their edges, traced by Radiance."""

from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy as np

from sample_media.radiance import EFFICACY, Pinhole, box, compiled, trace

TOP, GOING, RISE = 2.6, 0.45, 0.15
"""Metres to the first edge, from each edge to the next, and down."""
_SIDE, _END = 1.6, 9.0
_FUNCTIONS = "stone = 1 + .03 * fnoise3(9 * Px, 9 * Py, 9 * Pz);"
_MATERIALS = (
    "void brightfunc grain 2 stone scene.cal 0 0\ngrain plastic floor 0 0 5 .42 .39 .34 0 0\n"
    "void plastic wall 0 0 5 .62 .62 .6 0 0\nvoid plastic strip 0 0 5 .04 .04 .045 0 0\n"
    "void plastic door 0 0 5 .12 .2 .3 0 0\nvoid plastic oak 0 0 5 .25 .14 .06 0 0\n"
    "void light panel 0 0 3 5 4.8 4.4\n"
)


def _hall(has_strips: bool) -> Iterator[str]:
    across, along, up = (-_SIDE, _SIDE), (-2.0, _END), (-0.6, 2.6)
    for step in range(4):
        edge, level = TOP + GOING * step if step < 3 else _END, -RISE * step
        yield box("floor", across, (-2, edge), (-0.7, level))
        if has_strips and step < 3:
            yield box("strip", across, (edge - 0.075, edge + 0.001), (level - 0.02, level + 0.001))
    yield from (box("wall", (x, x + 0.1), along, up) for x in (-_SIDE - 0.1, _SIDE))
    yield from (box("wall", across, (y, y + 0.1), up) for y in (-2.1, _END))
    yield box("wall", across, along, (2.6, 2.7))
    yield box("door", (-0.9, 0.1), (_END - 0.05, _END), (-0.45, 1.6))
    yield box("oak", (1.1, _SIDE), (5.2, 6.8), (-0.08, 0))
    yield from (box("oak", (1.15, 1.55), (y, y + 0.08), (-0.45, -0.08)) for y in (5.3, 6.6))
    for x, y in ((x, y) for x in (-1.0, 0.4) for y in np.arange(-1.0, 8.5, 1.5)):
        corners = ((x, y), (x, y + 0.6), (x + 0.6, y + 0.6), (x + 0.6, y))
        yield f"panel polygon lamp 0 0 12 {' '.join(f'{a} {b} 2.59' for a, b in corners)}\n"


def compiled_hall(*, has_strips: bool) -> AbstractContextManager[str]:
    return compiled(_MATERIALS + "".join(_hall(has_strips)), _FUNCTIONS)


def camera(width: int) -> Pinhole:
    return Pinhole((-0.3, 0, 1.6), (width, width * 3 // 4), 60, 20)


def render(view: Pinhole, *, has_strips: bool, bounces: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The light in cd/m², and the depth in metres."""
    options = (
        f"-ab {bounces} -aa .12 -ar 48 -ad 1024 -as 0 -av .12 .12 .11 -af light.amb -dt 0 -ds .2 scene.oct"
    )
    with compiled_hall(has_strips=has_strips) as folder:
        trace(folder, options, view.rays()[::2, ::2])  # which fills the cache, so that it leaves no streaks
        return EFFICACY * view.filtered(trace(folder, options, view.rays(2))), view.depth(folder)
