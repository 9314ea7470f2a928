"""DGP and UGR of a view that holds a hemisphere. Its sources of glare are found as by Radiance's `evalglare`.

That program links single pixels. Here they are first summed into blocks, which is far quicker; so two
sources may be taken as one, or not, when their gap is within about a degree of the limit.
"""

import math
from collections.abc import Callable

import numpy as np

from hdrvid.assessment.sums import LuminanceMap
from hdrvid.stages.rays import packed, rays
from hdrvid.stages.scene import Scene
from hdrvid.vision import glare_ratings

_SOURCE, _PEAK = 2000.0, 50_000.0
"""cd/m²: pixels above the first are sources, and those above the second are sources of their own."""
_OVER_BACKGROUND = 10.0
"""Chosen: for UGR, a dimmer luminaire is a source too if it is so many times as bright as the background."""
_GAP = 0.1
"""Radians. `evalglare` calls this 0.2, which is the width of the circle in which it searches."""
_BLOCK = 2.0
"""Degrees."""


def ugr_threshold(scene: Scene, axis: tuple[float, ...]) -> float:
    """The luminance from which a pixel is a source for UGR, as CIE 117 sums every luminaire.

    The background is the light that is no source, so the two are found in turn, from a sample of the pixels.
    That starts from the median, since luminaires that give most of the light are not ten times the mean.
    """
    level = scene.sample_luminance
    pixels = rays(packed(scene.view), level.shape)
    weights = pixels[3] * np.tensordot(axis, pixels[:3], 1) / math.pi
    is_lit = (weights > 0) & (level > 0)
    order = level[is_lit].argsort()
    level, weights = level[is_lit][order], weights[is_lit][order]
    if not len(level):
        return _SOURCE
    backgrounds, shares = np.cumsum(level * weights), np.cumsum(weights)
    threshold = _OVER_BACKGROUND * float(level[shares.searchsorted(shares[-1] / 2)])
    for _ in range(20):
        last = max(int(level.searchsorted(threshold, "right")) - 1, 0)
        threshold = min(_OVER_BACKGROUND * float(backgrounds[last]), _SOURCE)
    return threshold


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


def ratings(scene: Scene, turn: np.ndarray, threshold: float | None) -> Callable[[float], dict[str, float]]:
    """What gives `dgp` from the illuminance, and `ugr` unless there is nothing but sources.

    `turn` is from the eye's axes to the scene's. A `threshold` is that of the sources of both.
    """
    light = LuminanceMap.of(scene)
    side = max(round(_BLOCK * scene.width / scene.view.fov), 1)
    lows = (threshold,) * 2 if threshold else (_SOURCE, ugr_threshold(scene, tuple(turn[:, 2].tolist())))
    pending = {low: light.bright_blocks(side, turn, low, max(low, _PEAK)) for low in set(lows)}

    def finished(illuminance: float) -> dict[str, float]:
        strengths = {low: sum(map(_strength, blocks())) for low, blocks in pending.items()}
        figures = {"dgp": glare_ratings.daylight_glare_probability(illuminance, strengths[lows[0]])}
        background = (illuminance - float(pending[lows[1]]()[:, 4].sum(dtype=float))) / math.pi
        if not strengths[lows[1]] or background > 1e-6 * illuminance:  # less is the rounding of the two sums
            # Under 0, a faint source would seem better than none.
            figures["ugr"] = max(glare_ratings.unified_glare_rating(background, strengths[lows[1]]), 0.0)
        return figures

    return finished
