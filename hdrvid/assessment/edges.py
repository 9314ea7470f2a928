"""Edges that a reference observer sees and another does not.

An edge is a ridge of the luminance gradient on the reference's retina. An observer sees it if the step
across it, on their own retina, is at least their JND at the mean of its two sides. The step is taken
over a span wider than their blur, so a large target keeps its contrast and fine detail loses it.
"""

from dataclasses import dataclass

import numpy as np

from hdrvid.devices.backend import Image, floats, stage
from hdrvid.stages import resample
from hdrvid.stages.curves import look_up
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import veiled

_INK = floats([1.0, 0.0, 1.0])
"""Magenta is rare in scenes, and stands out on both black and white."""
_LEAST_SPAN = 0.05
"""Chosen: degrees to each side of an edge, so that the result depends little on the picture's size."""


@dataclass(frozen=True)
class Sight:
    """An eye at one moment: its veil as a grid, its blur for each cell, and its JND as a table."""

    direct: float
    veil: np.ndarray
    levels: np.ndarray
    jnd: np.ndarray


def _at(plane: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return plane[np.clip(y, 0, plane.shape[0] - 1), np.clip(x, 0, plane.shape[1] - 1)]


@stage("assessment/edges.cl")
def find_edges(
    reference: np.ndarray,
    observer: np.ndarray,
    spans: np.ndarray,
    reference_jnd: np.ndarray,
    observer_jnd: np.ndarray,
) -> np.ndarray:
    y, x = np.arange(reference.shape[1])[:, None], np.arange(reference.shape[2])
    level = reference[0]
    dx = (np.abs(_at(level, x + 1, y) - level) >= np.abs(_at(level, x, y + 1) - level)).astype(int)

    def along(plane: np.ndarray, steps: np.ndarray | int) -> np.ndarray:
        return _at(plane, x + dx * steps, y + (1 - dx) * steps)

    before, here, after = (along(level, i + 1) - along(level, i) for i in (-1, 0, 1))
    sign = np.sign(here)
    ridge = (sign * here > sign * before) & (sign * here >= sign * after)

    def sees(retina: np.ndarray, span: np.ndarray, jnd: np.ndarray) -> np.ndarray:
        sides = [(along(retina, -reach), along(retina, reach + 1)) for reach in (span, span // 2)]
        return np.any([sign * (b - a) >= look_up(jnd, (a + b) / 2) for a, b in sides], axis=0)

    reference_span, observer_span, inside = resample.get_field(spans, len(level))
    seen = ridge & (inside > 0.999) & sees(level, reference_span.astype(int), reference_jnd)
    return np.stack([seen, seen & ~sees(observer[0], observer_span.astype(int), observer_jnd)])


@stage("assessment/edges.cl")
def show_marked(display: np.ndarray, edges: np.ndarray, ink: np.ndarray) -> np.ndarray:
    lost = np.pad(edges[1], ((1, 0), (1, 0)))
    return np.where(lost[1:, 1:] + lost[1:, :-1] + lost[:-1, 1:] > 0, ink[:, None, None], display)


def lost_edges(scene: Scene, reference: Sight, observer: Sight) -> Image:
    """Two planes: 1 on each edge that the reference sees, and 1 on those that the observer does not."""
    backend, retinas, spans = scene.backend, [], []
    for sight in (reference, observer):
        blurred = scene.softened(scene.luminance, sight.levels)
        retinas.append(veiled(backend, blurred, sight.veil[None], sight.direct, scene.view.wraps))
        spans.append(np.maximum(1.5 * 2**sight.levels, _LEAST_SPAN * scene.sampling_rates + 0.5))
    fields = resample.field(backend, np.stack([*spans, scene.inside(scene.cells)]), scene.width)
    shape = (2, scene.height, scene.width)
    return backend.run(find_edges, shape, *retinas, fields, floats(reference.jnd), floats(observer.jnd))


def lost_share(scene: Scene, edges: Image) -> float:
    """The lost edges as a share of all; 0 if there are none."""
    seen, lost = scene.backend.download(resample.resize(scene.backend, edges, 1, 1, resample.box)).ravel()
    return float(lost / seen) if seen else 0.0


def marked(display: Image, edges: Image) -> Shading:
    """A picture with its lost edges painted."""
    return Shading(show_marked, (display, edges, _INK))
