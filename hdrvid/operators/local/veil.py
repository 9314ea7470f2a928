"""The anchor of a frame, and its veil. All of the veil raises thresholds, but only that of lamps is drawn.

People see halos around lamps, and no fog in a room that has a window. All the constants here are chosen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hdrvid.devices.backend import Image, stage
from hdrvid.stages import straylight
from hdrvid.stages.filters import resample
from hdrvid.stages.scene import Scene
from hdrvid.vision import mesopic
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import DARKEST, smoothstep

_FLOOR = 0.17
"""The anchor counts nothing as darker than this share of the cube of the mean cube root."""
_LAMP = 20.0
"""Light over so many times the anchor has a halo."""


def luminance_of(weighed: np.ndarray) -> np.ndarray:
    """Of a grid that has the light times ω, and that ω."""
    return np.maximum(weigh(weighed) / np.maximum(weighed[3], np.float32(1e-20)), 0)


def _mean(sums: np.ndarray) -> np.ndarray:
    return sums[0, 0, 0] / np.maximum(sums[1, 0, 0], np.float32(1e-30))


def anchor_of(sums: np.ndarray) -> float:
    """In cd/m², from what `anchor_sums` gives. That of a black frame is `DARKEST`."""
    return DARKEST * 2 ** float(_mean(sums))


@stage("operators/local/veil.cl")
def weigh_roots(weighed: np.ndarray) -> np.ndarray:
    level = luminance_of(weighed)
    area = weighed[3] * (level > 0)
    return np.stack([area * np.cbrt(np.maximum(level, DARKEST)), area])


@stage("operators/local/veil.cl")
def weigh_logs(weighed: np.ndarray, roots: np.ndarray, floor: float) -> np.ndarray:
    level = luminance_of(weighed)
    area = weighed[3] * (level > 0)
    return np.stack(
        [area * np.log2(np.maximum(level, max(floor * _mean(roots) ** 3, DARKEST)) / DARKEST), area]
    )


def anchor_sums(scene: Scene) -> Image:
    """The sums behind the anchor: a log-average by solid angle, without pure black.

    Deep shadows are floored, or they would outweigh what is looked at. A floor under a percentile would jump
    when a bright area grows past it, as the exit of a tunnel does; one under a mean of roots moves smoothly.
    """
    backend = scene.backend

    def stages(weighed: Image) -> Sequence[Image]:
        shape = (2, weighed.height, weighed.width)
        roots = resample.resize(backend, backend.run(weigh_roots, shape, weighed), 1, 1, resample.box)
        return [
            resample.resize(
                backend, backend.run(weigh_logs, shape, weighed, roots, _FLOOR), 1, 1, resample.box
            )
        ]

    return scene.cached("anchor", None, lambda: backend.replayed("anchor", stages, scene.weighed_light)[0])


@stage("operators/local/veil.cl")
def split_sources(weighed: np.ndarray, anchor: np.ndarray, lamp: float) -> np.ndarray:
    """R, G and B of the light whose veil is drawn, and the luminance of all the light."""
    ratio = np.maximum(luminance_of(weighed) / np.float32(anchor_of(anchor)), lamp)
    share = (1 - lamp / ratio) * (0.2 + 0.8 * smoothstep(2.5, 3.5, np.log10(ratio)))
    return np.concatenate([weighed[:3] * share, weigh(weighed)[None]])


@stage("operators/local/veil.cl")
def veil_luminances(spread: np.ndarray, weighed: np.ndarray, own_share: float) -> np.ndarray:
    """Thresholds that were measured on an even field hold that field's scatter, so that part is left out."""
    drawn = np.maximum(weigh(spread), 0)
    return np.stack([drawn, np.maximum(spread[3] - own_share * luminance_of(weighed), drawn)])


@stage("operators/local/veil.cl")
def halos_and_cones(spread: np.ndarray, weighed: np.ndarray, veils: np.ndarray) -> np.ndarray:
    return np.concatenate([spread[:3], mesopic.cone_weight(luminance_of(weighed) + veils[1:])])


class Veil(NamedTuple):
    """On the grid of the scene's `weighed_light`."""

    halos: Image
    """R, G and B of the veil that is drawn, in cd/m²; and the weight of the cones under all of it."""
    luminances: Image
    """Of the veil that is drawn, and of all of it."""


def veil_of(scene: Scene, age_term: float | None) -> Veil:
    """For an eye with this term in the formula of CIE 146, or for one without glare."""
    backend, weighed = scene.backend, scene.weighed_light

    def sources(grid: Image) -> Image:
        return backend.run(split_sources, grid.shape, grid, anchor_sums(scene), _LAMP)

    def make() -> Veil:
        if age_term is None:
            spread, own_share = backend.upload(np.zeros(weighed.shape, np.float32)), 0.0
        else:
            spread = scene.spread(straylight.point_spread(age_term), sources)
            own_share = straylight.scattered_share(age_term)
        veils = backend.run(veil_luminances, (2, *weighed.shape[1:]), spread, weighed, own_share)
        return Veil(backend.run(halos_and_cones, weighed.shape, spread, weighed, veils), veils)

    return scene.cached(("local veil", age_term), None, make)
