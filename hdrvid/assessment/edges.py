"""Edges that a reference observer sees and another does not, by Adrian's threshold.

That threshold is for a target of known size, so an edge is judged as the side of one. At each corner of a
grid, four square quadrants give the step across it. Where the step peaks and stands out of the noise, there
is an edge. The quadrants are then doubled again and again: a long edge keeps its step, and that of fine
detail is averaged away. An observer sees the edge if, at any size, the step reaches their threshold.

Each of those tests has a soft knee, so that a small change in a frame makes a small change in the result.
All the constants are chosen.
"""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.observer import AdrianObserver
from hdrvid.devices.backend import Backend, Image, fixed, floats, stage
from hdrvid.stages.curves import KNOTS, look_up
from hdrvid.stages.filters import resample
from hdrvid.stages.filters.seam import narrowed, widened
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.vision.maths import ramp
from hdrvid.vision.view import View
from hdrvid.vision.visual_field import VisualField, frequency_of_target, log_elevation

_INK = floats([1.0, 0.0, 1.0])
"""Magenta is rare in scenes, and stands out on both black and white."""
_LARGEST = 150.0
"""Minutes of arc, beyond which a threshold hardly falls."""
_MOST_SIZES = 6
_AROUND = range(-6, 7, 3)


@dataclass(frozen=True)
class EdgeObserver:
    """An observer at one moment: the share of light that their eye scatters, and their raised threshold."""

    thresholds: AdrianObserver
    scatter: float
    raised: np.ndarray
    """The factor on the adapted threshold, as a table over luminance."""
    visual_field: VisualField | None = None


def _shifted(plane: np.ndarray, x: int, y: int) -> np.ndarray:
    """The value so far from each point, with the edges repeated."""
    rows = plane.take(np.arange(len(plane)) + y, axis=0, mode="clip")
    return rows.take(np.arange(plane.shape[1]) + x, axis=1, mode="clip")


def _quadrants(squares: np.ndarray, side: int) -> np.ndarray:
    """At each point's upper left corner: the steps across and down, the mean, and a chequer's amplitude."""
    a, b, c, d = (_shifted(squares, x, y) for y in (-side, 0) for x in (-side, 0))
    return (
        np.array([(b - a) + (d - c), (c - a) + (d - b), (a + b + c + d) / 2, np.abs((a - b) + (d - c))]) / 2
    )


def _inner(plane: np.ndarray) -> np.ndarray:
    """The corners whose smallest quadrants are all in the picture."""
    y, x = (np.arange(size) for size in plane.shape)
    return np.outer((y >= 2) & (y <= len(y) - 2), (x >= 2) & (x <= len(x) - 2))


@stage("assessment/edges.cl")
def double_squares(squares: np.ndarray, side: int) -> np.ndarray:
    """The means of squares of twice the side. Each is stored at its square's upper left point."""
    return np.mean([_shifted(squares[0], x, y) for y in (0, side) for x in (0, side)], axis=0)[None]


@stage("assessment/edges.cl")
def fine_steps(levels: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """The last plane is the root of a chequer's amplitude. A straight edge has little, and noise has much.

    Grain is often wider than a point, so two sizes count. In a mean of roots, a corner counts for little.
    """
    across, down, mean, chequer = _quadrants(squares[0], 2)
    return np.stack([across, down, mean, np.sqrt(_quadrants(levels[0], 1)[3] + 2 * chequer) * _inner(mean)])


def _ridge(across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """1 where the step is greater than at the points before and after, and falls off beyond them."""
    is_upright = np.abs(across) >= np.abs(down)

    def along(n: int) -> np.ndarray:
        return np.where(is_upright, _shifted(across, n, 0), _shifted(down, 0, n))

    here = along(0)
    near, far = (np.maximum(along(-n) / _nonzero(here), along(n) / _nonzero(here)) for n in (1, 2))
    return ramp(1.15, 1.0, near) * ramp(0.5, 0.3, far) * (here != 0)


def _nonzero(values: np.ndarray) -> np.ndarray:
    return np.where(values == 0, 1, values)


@stage("assessment/edges.cl")
def find_edges(
    steps: np.ndarray,
    squares: np.ndarray,
    sizes: int,
    fields: np.ndarray,
    reference_scatter: float,
    reference: np.ndarray,
    scatter: float,
    thresholds: np.ndarray,
    raised: np.ndarray,
    has_field: bool,
    finest: float,
) -> np.ndarray:
    """`fields` has the veil and 1 inside the scene; and if it `has_field`, the eccentricity and the loss.

    `finest` is the frequency that stands for the smallest size.
    """
    across, down, level, chequer = steps.astype(float)
    first = np.abs(across) + np.abs(down)  # which is the height of a straight edge at any angle
    wider = [
        _quadrants(means, 4 << n) for n, means in enumerate(np.split(squares[0].astype(float), sizes)[1:])
    ]
    # The wider step counts whole if it points roughly the same way, as it does near a corner.
    share = first / _nonzero(across**2 + down**2)
    along = [np.minimum(np.abs(x) + np.abs(y), 2 * share * (x * across + y * down)) for x, y, *_ in wider]
    # A soft edge gains a little with size. What is gained beyond that is another edge's.
    found = [first, *np.minimum.accumulate(np.clip(along, 0, 1.3 * first))]
    is_same_edge = ramp(2.5, 2.0, along[0] / _nonzero(first))

    roots, count = (
        np.sum([_shifted(each, x, y) for y in _AROUND for x in _AROUND], axis=0)
        for each in (chequer, _inner(level))
    )
    noise = (roots / np.maximum(count, 1)) ** 2 / 1.47  # the standard deviation, if it is white
    clearest = np.maximum(first, 1.5 * np.minimum(first, found[1]) * is_same_edge)
    veil, inside, *in_field = resample.get_field(fields, len(level))
    edge = (
        _ridge(across, down)
        * ramp(3.5, 4.5, clearest / np.maximum(noise, 1e-30))
        * (inside > 0.999)
        * _inner(level)
    )

    def seen(
        share: float, tables: np.ndarray, found: list[np.ndarray], factor: np.ndarray | float
    ) -> np.ndarray:
        background = level + share * np.maximum(veil - level, 0)
        pairs = zip(found, tables.reshape(sizes, -1), strict=True)
        return ramp(
            0.9, 1.1, np.max([step / look_up(table, background) for step, table in pairs], axis=0) / factor
        )

    by_reference = seen(reference_scatter, reference, found, 1)
    if has_field:
        found = [
            step / 10 ** log_elevation(in_field[0], in_field[1], finest / 2**n)
            for n, step in enumerate(found)
        ]
    lost = np.maximum(by_reference - seen(scatter, thresholds, found, look_up(raised, level)), 0)
    return edge * np.stack([by_reference, lost])


@stage("assessment/edges.cl", per_plane=True)
def keep_lines(edges: np.ndarray) -> np.ndarray:
    """Drop specks, which flicker.

    A line through a window of 7 by 7 has 7 points in it, and a speck has fewer.
    """
    around = range(-3, 4)
    return np.array(
        [
            plane * ramp(4, 6.5, np.sum([_shifted(plane, x, y) for y in around for x in around], axis=0))
            for plane in edges
        ]
    )


@stage("assessment/edges.cl")
def show_marked(display: np.ndarray, lost: np.ndarray, ink: np.ndarray) -> np.ndarray:
    return display + (ink[:, None, None] - display) * np.clip(4 * lost[1] - 1, 0, 1)


@lru_cache(maxsize=128)
def _thresholds(thresholds: AdrianObserver, sizes: tuple[float, ...]) -> np.ndarray:
    return fixed(floats([thresholds.threshold(KNOTS, size) for size in sizes]))


@lru_cache(maxsize=8)
def _in_field(field: VisualField, view: View, columns: int, rows: int) -> np.ndarray:
    return field.at(view.directions(columns, rows))


def _squares_and_steps(backend: Backend, levels: Image, count: int) -> list[Image]:
    """The means of squares of 2, 4, 8... points a side, one size below another; and the `fine_steps`."""
    stacked, smaller = backend.empty((1, count * levels.height, levels.width)), levels
    for n in range(count):
        smaller = backend.run(double_squares, stacked.rows(n * levels.height, levels.height), smaller, 1 << n)
    return [stacked, backend.run(fine_steps, (4, *levels.shape[1:]), levels, stacked.rows(0, levels.height))]


def lost_edges(scene: Scene, veil: np.ndarray, reference: EdgeObserver, observer: EdgeObserver) -> Image:
    """Two planes over the corners of a coarse grid: how far the reference sees an edge there, from 0 to 1,
    and how much less the observer does. `veil` is a grid of luminance, before an eye's share of it."""
    backend, levels, margin = scene.backend, scene.coarse_luminance, 64 * scene.view.wraps
    # One side of an edge is two quadrants.
    smallest = 2 * math.sqrt(2) * 60 * scene.view.fov / levels.width
    count = min(max(math.ceil(math.log2(_LARGEST / smallest)), 2), _MOST_SIZES)
    sizes = tuple(smallest * 2**n for n in range(count))

    grid = np.stack([veil, scene.inside(veil)])
    if field := observer.visual_field:
        grid = np.concatenate([grid, _in_field(field, scene.view, veil.shape[1], veil.shape[0])])
    fields = widened(backend, resample.field(backend, grid, levels.width, wraps=scene.view.wraps), margin)
    levels = widened(backend, levels, margin)
    squares, steps = backend.replayed(
        ("squares", count), partial(_squares_and_steps, backend, count=count), levels
    )
    observers = [(each.scatter, _thresholds(each.thresholds, sizes)) for each in (reference, observer)]
    arguments = (steps, squares, count, fields, *observers[0], *observers[1], floats(observer.raised))
    edges = backend.run(
        find_edges, (2, *levels.shape[1:]), *arguments, bool(field), frequency_of_target(smallest)
    )
    return narrowed(backend, backend.run(keep_lines, edges.shape, edges), margin)


def lost_share(backend: Backend, edges: Image) -> Deferred[float]:
    """The lost edges as a share of all; 0 if there are none."""
    pending = backend.fetch(resample.down(backend, edges, resample.box(edges.height, 1)))

    def share() -> float:
        seen, lost = pending()[0].sum(axis=(1, 2))
        return float(lost / seen) if seen else 0.0

    return share


@lru_cache(maxsize=16)
def _from_corners(corners: int, pixels: int) -> resample.Taps:
    return resample.tent_at((np.arange(pixels) + 0.5) * corners / pixels, max(corners / pixels, 1))


def marked(backend: Backend, display: Image, edges: Image) -> Shading:
    """A picture with its lost edges painted."""
    wide = resample.across(backend, edges, _from_corners(edges.width, display.width))
    return Shading(
        show_marked,
        (display, resample.down(backend, wide, _from_corners(edges.height, display.height)), _INK),
    )
