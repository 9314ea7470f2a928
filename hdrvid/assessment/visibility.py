"""A target's visibility level: its difference from its background, over Adrian's threshold for it."""

import math
from dataclasses import dataclass

from hdrvid.assessment.deferred import ReadSteps
from hdrvid.assessment.observer import AdrianObserver
from hdrvid.assessment.regions import Region
from hdrvid.assessment.sums import LuminanceMap, Patch
from hdrvid.state import Values
from hdrvid.vision import adrian, glare_ratings
from hdrvid.vision.glare_ratings import Moments

FEWEST_PIXELS = 3
"""Chosen: across a target. In a thinner one, most pixels are partly background."""
_MOST_UNEVEN = 2.0
"""Chosen: for a surface's `unevenness`. It is passed when under a fifth of it has most of its light."""
_LAMP = 10.0
"""Chosen: a lamp is at least so many times as bright as the target beside it."""


@dataclass(frozen=True)
class TargetPhotometry:
    """The light at a target and around it, which is the same for every observer."""

    patch: Patch
    glare: Moments
    thickness: int
    has_lamp: bool

    @classmethod
    def of(cls, light: LuminanceMap, region: Region) -> ReadSteps["TargetPhotometry | None"]:
        """None if the target or all of its background is outside the scene.

        Departure: a lamp in the band is left out of it, and so counts as glare alone. In the mean, headlights
        would make a pedestrian beside them a dark shape on a bright ground, who is seen with ease.
        """
        patch = whole = yield light.patch(region)
        if math.isnan(patch.target.mean + patch.band.mean):
            return None
        for _ in range(4):  # for the lamp, and then for its fringe
            if patch.band.unevenness > _MOST_UNEVEN and patch.band.mean > patch.target.mean / 4:
                patch = yield light.patch(region, max(2 * patch.band.mean, _LAMP * patch.target.mean))
        # Thresholds that were measured on an even field hold that field's scatter already.
        glare = yield light.moments(patch.direction, glare_ratings.VEIL_ANGLES, patch.band.mean, region)
        return cls(patch, glare, region.thickness, patch.band.mean < 0.9 * whole.band.mean)

    def figures(self, observer: AdrianObserver, elevation: float) -> Values:
        """A row of the targets' statistics, for an eye whose threshold is raised by `elevation` log units."""
        patch, size = self.patch, 60 * math.degrees(math.sqrt(self.patch.solid_angle))
        veil = observer.veil(self.glare)
        level, difference = patch.band.mean + veil, patch.target.mean - patch.band.mean
        threshold = float(observer.threshold(level, size, darker=difference < 0)) * 10**elevation
        cautions = {
            "age": observer.is_age_out_of_range,
            "size": not adrian.SIZES[0] <= size / observer.size_divisor <= adrian.SIZES[1],
            "background": not adrian.BACKGROUNDS[0] <= level <= adrian.BACKGROUNDS[1],
            "lamp": self.has_lamp,
            "uneven": any(
                part.unevenness > _MOST_UNEVEN and part.mean > abs(difference) / 4
                for part in (patch.target, patch.band)
            ),
            "pixels": self.thickness < FEWEST_PIXELS,
        }
        return {
            "luminance": patch.target.mean,
            "background": patch.band.mean,
            "size_arcmin": size,
            "veil": veil,
            "threshold": threshold,
            "visibility_level": abs(difference) / threshold,
            "cautions": [name for name, applies in cautions.items() if applies],
        }
