"""DGP and UGR of a view that holds a hemisphere. Its sources of glare are found as by Radiance's `evalglare`.

That program links single pixels. Here they are first summed into blocks, which is far quicker; so two
sources may be taken as one, or not, when their gap is within about a degree of the limit.
"""

import math

import numpy as np

from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.sums import LuminanceMap
from hdrvid.vision import glare_ratings

_SOURCE, _PEAK = 2000.0, 50_000.0
"""cd/m²: pixels above the first are sources, and those above the second are sources of their own."""
_GAP = 0.1
"""Radians. `evalglare` calls this 0.2, which is the width of the circle in which it searches."""
_BLOCK = 2.0
"""Degrees."""


def _groups(directions: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """A number for each disc, which it shares with all that a chain of short gaps leads to."""
    groups, left, count = np.zeros(len(radii), int), np.arange(len(radii)), 0
    while len(left):
        front, left = left[:1], left[1:]
        while len(front):
            groups[front] = count
            reach = _GAP + radii[front, None] + radii[left]
            is_near = (directions[front] @ directions[left].T >= 1 - reach * reach / 2).any(axis=0)
            front, left = left[is_near], left[~is_near]
        count += 1
    return groups


def _strength(blocks: np.ndarray) -> float:
    """Σ L²·ω/P² over the sources that these blocks make up."""
    area, flux, *toward = blocks[:, blocks[0] > 0]
    if not len(area):
        return 0.0
    x, y, z = directions = np.array(toward) / flux
    groups = _groups((directions / np.linalg.norm(directions, axis=0)).T, np.sqrt(area) / 2)
    # A source's middle is that of its light in an angular fisheye, whatever the picture's own projection.
    scale = np.degrees(np.arctan2(np.hypot(x, y), z)) / np.maximum(np.hypot(x, y), 1e-9)
    area, flux, across, down = (
        np.bincount(groups, values) for values in (area, flux, flux * x * scale, flux * y * scale)
    )
    index = glare_ratings.position_index(
        np.hypot(across, down) / flux, np.degrees(np.arctan2(abs(across), -down))
    )
    return float((flux**2 / area / index**2).sum())


def sources(light: LuminanceMap, turn: np.ndarray) -> Deferred[np.ndarray]:
    side = max(round(_BLOCK * light.plane.width / light.view.fov), 1)
    return light.bright_blocks(side, turn, _SOURCE, _PEAK)


def ratings(blocks: np.ndarray, illuminance: float) -> dict[str, float]:
    """From the `sources`: `dgp`, and `ugr` unless there is nothing else."""
    strength = sum(map(_strength, blocks))
    background = (illuminance - float(blocks[:, 4].sum(dtype=float))) / math.pi
    figures = {"dgp": glare_ratings.daylight_glare_probability(illuminance, strength)}
    if not strength or background > 1e-6 * illuminance:  # less is the rounding of the two sums
        figures["ugr"] = glare_ratings.unified_glare_rating(background, strength)
    return figures
