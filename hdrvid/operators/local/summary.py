"""What `local` measures of a frame, beyond what the eye does."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hdrvid.devices.backend import Pending
from hdrvid.operators.local import curve
from hdrvid.operators.local.veil import anchor_of, anchor_sums, luminance_of, veil_of
from hdrvid.stages.filters import resample
from hdrvid.stages.scene import Scene
from hdrvid.vision import mesopic
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import DARKEST, smoothstep
from hdrvid.vision.view import View


@dataclass(frozen=True)
class Summary:
    ln_anchor: float
    """ln of the mesopic luminance, in cd/m², around which the curve is laid."""
    ln_curve: np.ndarray
    """The frame's own curve, as `curve.fitted` gives it."""
    ln_illuminant: np.ndarray
    """ln of R, G and B of the light's colour."""
    rod_gain: float
    """The factor on the rods' luminance that gives the scene the S/P ratio of its lamps."""
    cells: np.ndarray | None = None
    """A fine grid of luminance in cd/m², if there are afterimages."""


@lru_cache(maxsize=8)
def _solid_angles(view: View, columns: int, rows: int) -> np.ndarray:
    return view.solid_angles(columns, rows).astype(np.float32)


def started(scene: Scene, age_term: float | None, *, with_cells: bool) -> Pending:
    """The anchor's sums, the halos at the scene's samples, and perhaps its `weighed_light`."""

    def start() -> Pending:
        backend, size = scene.backend, scene.grid_size("samples")
        (halos,) = backend.replayed(
            ("halos", size),
            lambda grid: [resample.resize(backend, grid, *size, resample.points)],
            veil_of(scene, age_term).halos,
        )
        return backend.fetch(anchor_sums(scene), halos, *[scene.weighed_light] * with_cells)

    return scene.cached(("local summary", age_term, with_cells), None, start)


def _ln_illuminant(rgb: np.ndarray, level: np.ndarray, weights: np.ndarray, anchor: float) -> np.ndarray:
    """Chosen: the log-average colour of the brighter half."""
    weights = weights * smoothstep(-0.5, 0.5, np.log(level / np.float32(anchor)))
    total = float(weights.sum())
    return np.log(rgb / level + 0.02) @ weights / total if total else np.zeros(3)


def measured(scene: Scene, pending: Pending, sp_ratio: float | None) -> Summary:
    sums, halos, *weighed = pending()
    anchor, cells = anchor_of(sums), luminance_of(weighed[0]) if weighed else None
    weights = _solid_angles(scene.view, halos.shape[2], halos.shape[1])
    is_lit = (scene.inside(weights) & (scene.sample_luminance > 0) & (weights > 0)).ravel()
    if not is_lit.any():
        return Summary(
            math.log(anchor), curve.fitted(np.zeros(1), np.ones(1), anchor), np.zeros(3), 1.0, cells
        )
    planes = [np.maximum(own, 0).reshape(len(own), -1) for own in (scene.samples, halos, weights[None])]
    rgb, halos, (weights,) = planes if is_lit.all() else [own.compress(is_lit, 1) for own in planes]
    rgb += np.float32(DARKEST / 100)
    cones, weights = halos[3], weights / weights.sum()
    level, retinal, rod_gain = weigh(rgb), rgb + halos[:3], 1.0
    if sp_ratio:
        # Each sample counts alike. In a mean of light, one red lamp would set the ratio of the whole scene.
        rod_gain = sp_ratio / mesopic.DAYLIGHT_SP_RATIO / float(mesopic.rod_luminance(rgb) / level @ weights)
    ln_seen = np.log(mesopic.mesopic_luminance(retinal, cones, rod_gain))
    ln_anchor = math.log(anchor) + float((ln_seen - np.log(weigh(retinal))) @ weights)
    ln_curve = curve.fitted(ln_seen - np.float32(ln_anchor), weights, math.exp(ln_anchor))
    return Summary(ln_anchor, ln_curve, _ln_illuminant(rgb, level, weights, anchor), rod_gain, cells)
