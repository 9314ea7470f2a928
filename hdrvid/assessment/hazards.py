"""Hazards: edges of the geometry that have no visible edge of luminance near them, as in DeVAS."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.spatial import KDTree

from hdrvid.assessment.edges import EdgeObserver
from hdrvid.assessment.geometry import geometry_edges
from hdrvid.assessment.photometry import Photometer
from hdrvid.assessment.regions import TARGET, Region
from hdrvid.assessment.visible_edges import visible_edges
from hdrvid.devices.backend import Backend, Image, floats, stage
from hdrvid.stages.environment_map import turned
from hdrvid.stages.filters import resample
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.colour import weigh

SIGMA = 0.75
"""Chosen: the degrees from a visible edge at which a hazard's visibility has fallen to 0.61."""
SEEN, UNSEEN = (0.16, 0.62, 1.0), (1.0, 0.2, 0.0)
"""Sky blue and orange as linear display values. People with a colour deficiency can tell them apart."""

_INKS = floats([*SEEN, *UNSEEN])
_CELL, _FEWEST_CELLS, _MOST_CELLS = 0.1, 320, 1280
"""The degrees between the points of the grid on which edges are found, and its limits across a view."""
_BLIND = 2
"""Cells along a picture's border in which no edge of luminance can be found."""
_LARGEST_CELL = SIGMA / 2
_CROWDED = 0.4
"""Chosen: where this share of seven by seven cells has edges, they are no lines."""
_AROUND = math.radians(4) * np.array([(0, 0), (0.87, 0.5), (-0.5, 0.87), (-0.87, -0.5), (0.5, -0.87)])
"""A point, and four places at which an edge is near only by chance. None is along a row or a column."""
_ON_AN_EDGE = 0.15
"""Degrees."""
_RIM = 0.96
"""The same holds beyond this share of a fisheye's radius."""


@stage("assessment/edges.cl")
def show_hazards(display: np.ndarray, marks: np.ndarray, inks: np.ndarray) -> np.ndarray:
    """`marks` has the lines' cover, and that times how unseen they are."""
    seen, unseen = inks.reshape(2, 3, 1, 1)
    ink = seen + (unseen - seen) * marks[1] / np.maximum(marks[0], 1e-6)
    return display + (ink - display) * np.clip(3 * marks[0] - 0.75, 0, 1)


def _visibility(angles: np.ndarray) -> np.ndarray:
    return np.exp(-((angles / SIGMA) ** 2) / 2)


def _is_chance(angles: np.ndarray) -> bool:
    """Whether the edges are hardly nearer to visible ones than they would be anywhere around."""
    own, around = _visibility(angles[0]).mean(), _visibility(angles[1:]).mean()
    hits, chance_hits = (angles[0] < _ON_AN_EDGE).mean(), (angles[1:] < _ON_AN_EDGE).mean()
    return bool(own > 0.25 and around > 0.6 * own and hits < 1.6 * chance_hits)


def _are_in(region: Region, places: np.ndarray, reach: float, width: int) -> np.ndarray:
    """An object's own outline counts, so a place may be `reach` pixels off."""
    labels, is_in = np.pad(region.labels == TARGET, 1), np.zeros(places.shape[1], bool)
    for across, down in ((x, y) for x in (-reach, 0, reach) for y in (-reach, 0, reach)):
        x, y = np.floor((places[0] + across - region.left) % width), np.floor(places[1] + down - region.top)
        is_in |= labels[
            (y + 1).clip(0, len(labels) - 1).astype(int), (x + 1).clip(0, labels.shape[1] - 1).astype(int)
        ]
    return is_in


def _geometry(photometer: Photometer, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Its edges in the input's pixels and along the eye's axes, and the pixels between their points."""
    scene, gaze, (left, top) = photometer.scene, photometer.gaze_scene, photometer.margins
    view, own = scene.view, depth[top : top + scene.height, left : left + scene.width]
    columns = min(max(view.fov / _CELL, _FEWEST_CELLS), _MOST_CELLS * (2 if gaze else 1))
    step = max(int(scene.width / columns), 1)
    places = scene.cached(("geometry", step), depth, lambda: geometry_edges(own, view, step))
    u, v = 2 * places / [[scene.width], [scene.height]] - 1
    is_in = np.hypot(u * view.half_width, v * view.half_height) < _RIM * view.image_circle
    directions = view.toward(u[is_in], v[is_in])
    return (
        np.add(places[:, is_in], [[left], [top]]),
        turned(gaze.gaze.turn.T, directions) if gaze else directions,
        step,
    )


@dataclass(frozen=True)
class Hazards:
    """The points on the geometry's edges that are in view."""

    places: np.ndarray
    """Their x and y in the input's stored pixels, shaped (2, n)."""
    shares: np.ndarray
    """The same as shares of the view's width and height."""
    angles: np.ndarray
    """The degrees to the nearest visible edge from each, and from places around it. Shaped (places, n)."""
    grid: tuple[int, int]
    """The rows and columns of the grid on which the edges of luminance were found."""
    step: int
    """The input's pixels between neighbouring points."""
    input_width: int
    is_wide: bool
    """Whether the grid's cells are too large for `SIGMA`."""

    @classmethod
    def of(
        cls, photometer: Photometer, depth: np.ndarray, scene: Scene, veil: np.ndarray, observer: EdgeObserver
    ) -> "Hazards":
        """`scene` is what the observer has in view, and `veil` a grid over it."""
        columns = min(scene.width, max(round(scene.view.fov / _CELL), _FEWEST_CELLS), _MOST_CELLS)
        size = np.array([[columns], [max(round(columns * scene.height / scene.width), 1)]])
        places, directions, step = _geometry(photometer, depth)
        u, v, _, is_in = scene.view.locate(directions)
        corners, border = (
            (np.array([u, v]) + 1) / 2 * size,
            np.array([[_BLIND * (not scene.view.wraps)], [_BLIND]]),
        )
        is_in = is_in & ((corners >= border) & (corners <= size - border)).all(axis=0)

        angles, grid = np.zeros((len(_AROUND), 0)), (int(size[1, 0]), columns)
        if is_in.any():
            levels = scene.cached("for hazards", None, lambda: weigh(scene.means(*grid[::-1])))
            seen = KDTree(visible_edges(levels, veil, scene.view, observer).T)
            half = np.array([[scene.view.half_width], [scene.view.half_height]])
            around = scene.view.toward(*(np.array([u, v])[:, None, is_in] + (_AROUND.T / half)[..., None]))
            chords = seen.query(np.moveaxis(around, 0, -1), distance_upper_bound=math.radians(5 * SIGMA))[0]
            angles = np.degrees(chords)
        is_wide = (
            max(scene.view.fov / columns, photometer.scene.view.fov / photometer.scene.width) > _LARGEST_CELL
        )
        return cls(places[:, is_in], corners[:, is_in] / size, angles, grid, step, depth.shape[1], is_wide)

    def figure(self, regions: Iterable[Region] | None = None) -> Values | None:
        """The mean visibility and its cautions, of all or of those in some regions, if there are any."""
        chosen = np.full(self.angles.shape[1], regions is None)
        for region in regions or ():
            chosen |= _are_in(region, self.places, self.step, self.input_width)
        if not chosen.any():
            return None
        cautions = {
            "wide": self.is_wide,
            "ragged": self._are_crowded[chosen].mean() > 0.5,
            "texture": _is_chance(self.angles[:, chosen]),
        }
        return {
            "value": float(_visibility(self.angles[0, chosen]).mean()),
            "cautions": [key for key in cautions if cautions[key]],
        }

    def _cells(self, rows: int, columns: int) -> np.ndarray:
        """The row and column of each point in a grid. A point is in a cell's middle or on its side."""
        return (self.shares[::-1] * [[rows], [columns]] + 0.25).astype(int) % [[rows], [columns]]

    @cached_property
    def _are_crowded(self) -> np.ndarray:
        at, has_edge = tuple(self._cells(*self.grid)), np.zeros(self.grid, np.float32)
        has_edge[at] = 1
        return uniform_filter(has_edge, 7)[at] > _CROWDED

    def marked(self, backend: Backend, display: Image) -> Shading:
        """A picture with the edges painted. Unseen ones are thicker too, so as not to rest on colour."""
        (rows, columns), unseen = map(min, self.grid, display.shape[1:]), 1 - _visibility(self.angles[0])
        y, x = self._cells(rows, columns)
        marks, is_thick = np.zeros((2, rows, columns), np.float32), unseen > 0.5
        for across, down in ((0, 0), (1, 0), (0, 1)):
            chosen = is_thick | (across == down)
            at = (y[chosen] - down).clip(0), x[chosen] - across
            marks[0][at] = 1
            np.maximum.at(marks[1], at, unseen[chosen])
        scaled = resample.resize(backend, backend.upload(marks), display.width, display.height, resample.tent)
        return Shading(show_hazards, (display, scaled, _INKS))
