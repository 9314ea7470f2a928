"""An observer as data. At 25 and at 75 these are the two observers of Mollis (2004), §7.5."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision import adrian, glare_ratings
from hdrvid.vision.colour import weigh
from hdrvid.vision.colour_deficiency import ColourDeficiency
from hdrvid.vision.glare import YOUNG_SCATTER

NORMAL_SCORE = 2.0

# Transmission of the lens at 75 against 25, at 610, 550 and 465 nm (computed from CIE 203:2012).
_OLD_LENS = np.array([0.92, 0.83, 0.44])


@dataclass(frozen=True)
class Observer:
    """The defaults are a healthy 25-year-old."""

    age: float = 25.0
    """In years. All that it changes in a picture is in the other fields, except the pupil."""
    age_factor: float = 1.0
    """The factor on a young eye's thresholds, as measured in the dark."""
    is_threshold_given: bool = False
    """Whether that factor also takes the place of the age's in Adrian's model."""
    contrast_sensitivity: float = NORMAL_SCORE
    """The Pelli-Robson score."""
    straylight: float = 1.0
    """The factor on a young eye's scatter."""
    is_straylight_given: bool = False
    """Whether that also takes the place of the age's term in the veil of CIE 146."""
    added_straylight: float = 0.0
    """The part of `straylight` that a condition such as a cataract adds to the age's."""
    cone_tau: float = 96.0
    """Time constant of the cones' dark adaptation, in seconds."""
    rod_cone_break: float = 420.0
    """Seconds in the dark, from 1000 cd/m², until the rods take over."""
    is_break_given: bool = False
    """Whether that time binds the retina's model too, in which it otherwise follows from the pigments."""
    rod_slope: float = 0.24
    """Log units a minute by which the rods then recover."""
    lens_yellowing: float = 0.0
    """0 for a young lens, 1 for that of a 75-year-old."""
    acuity_limit: float = math.inf
    """The best acuity in any light, in cycles per degree."""
    colour_deficiency: ColourDeficiency | None = None

    @classmethod
    def aged(cls, age: float) -> "Observer":
        """A healthy observer of this age. `docs/observers.md` gives the source of each term."""
        young, decades = cls(), (age - 25) / 10
        # Straylight grows as 1 + (age/65)⁴; scaled here to pass through 1 at 25 and 2.8 at 75.
        growth = (age**4 - 25**4) / (75**4 - 25**4)
        rod_tau = 0.434 / young.rod_slope * 60
        return cls(
            age=age,
            age_factor=3.51 ** (decades / 5),
            straylight=(1 - growth) + 2.8 * growth,
            cone_tau=young.cone_tau + 16.4 * decades,
            rod_cone_break=young.rod_cone_break + 39 * decades,
            rod_slope=young.rod_slope / (1 + 8.4 * decades / rod_tau),
        )

    @property
    def threshold(self) -> float:
        """The factor on a young eye's thresholds, for a model that has one factor in any light."""
        return float(with_loss(self.age_factor, threshold_from_pelli_robson(self.contrast_sensitivity)))

    @property
    def adrian_age_factor(self) -> float:
        """G of Adrian's model."""
        return self.age_factor if self.is_threshold_given else adrian.age_factor(self.age)

    @property
    def veil_age_term(self) -> float:
        """The age's term in the veil of CIE 146. How straylight enters it is chosen."""
        young = glare_ratings.veil_age_term(Observer.age)
        if self.is_straylight_given:
            return young * self.straylight
        by_age = glare_ratings.veil_age_term(self.age)
        return max(by_age, young) + young * self.added_straylight if self.added_straylight else by_age

    def with_added_straylight(self, added: float) -> "Observer":
        """This observer with a condition that scatters so many times a young eye's share of the light."""
        return replace(self, straylight=max(self.straylight, 1) + added, added_straylight=added)

    @property
    def scatter(self) -> float:
        """K, the share of light that becomes a veil."""
        return YOUNG_SCATTER * self.straylight

    @property
    def cone_slowing(self) -> float:
        """The factor by which the cones recover more slowly than a young eye's."""
        return self.cone_tau / Observer.cone_tau

    @property
    def rod_slowing(self) -> float:
        """The factor by which the rods recover more slowly than a young eye's."""
        return Observer.rod_slope / self.rod_slope

    @property
    def lens_tint(self) -> np.ndarray:
        """Gains of R, G and B. White keeps its luminance, as `threshold` may already hold the dimming."""
        tint = _OLD_LENS**self.lens_yellowing
        return tint / weigh(tint)


def with_loss(by_age: ArrayLike, by_scores: ArrayLike) -> np.ndarray:
    """The factor on a 25-year-old's threshold, from the factors of the age and of any clinical scores.

    A score was measured on that person at their age, so it already includes the age's loss, and the worse of
    the two counts. An eye that age has cost nothing has both, so that a score above the normal still acts.
    """
    return np.where(np.greater(by_age, 1), np.maximum(by_age, by_scores), np.multiply(by_age, by_scores))


def acuity_from_logmar(logmar: float) -> float:
    """The acuity in cycles per degree. A logMAR of 0 is 30."""
    return 30 * 10**-logmar


def threshold_from_pelli_robson(score: float) -> float:
    """The factor on the normal contrast threshold. The score is log sensitivity, and 2.0 is normal."""
    return 10 ** (NORMAL_SCORE - score)
