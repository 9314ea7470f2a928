"""The threshold increment of a road, as EN 13201-3 has it."""

import math
from dataclasses import dataclass

import numpy as np

from hdrvid.assessment.clipped import ClippedPixels
from hdrvid.assessment.deferred import Deferred
from hdrvid.assessment.sums import LuminanceMap
from hdrvid.vision import glare_ratings
from hdrvid.vision.glare_ratings import Moments
from hdrvid.vision.view import View

_LAMP = 100.0
"""Chosen: near the axis, a pixel is a lamp if it is so many times as bright as the road."""


def _above_axis(turn: np.ndarray, degrees: float) -> np.ndarray:
    return turn @ [0, -math.sin(math.radians(degrees)), math.cos(math.radians(degrees))]


def reaches_roof(view: View, turn: np.ndarray) -> bool:
    """Whether a picture holds all that a driver sees overhead. The nearest lamp that counts is the worst."""
    return bool(view.locate(_above_axis(turn, 0.995 * glare_ratings.ROOF)[:, None])[3][0])


@dataclass(frozen=True)
class RoadGlare:
    luminance: float
    """The road's mean."""
    light: Moments
    near_lamps: Moments

    @classmethod
    def of(
        cls, light: LuminanceMap | ClippedPixels, turn: np.ndarray, luminance: float
    ) -> Deferred["RoadGlare"]:
        """Of the light above the road's. `turn` is from the eye's axes to the picture's."""
        axis, roof = (tuple(_above_axis(turn, angle).tolist()) for angle in (0, glare_ratings.ROOF + 90))
        wide = light.moments(axis, glare_ratings.INCREMENT_ANGLES, luminance, screen=roof)
        near = light.moments(axis, glare_ratings.NEAR_LAMP_ANGLES, luminance, least=_LAMP * luminance)
        return lambda: cls(luminance, wide(), near())

    def threshold_increment(self, age: float) -> float:
        return glare_ratings.threshold_increment(self.light, self.luminance, age, self.near_lamps)
