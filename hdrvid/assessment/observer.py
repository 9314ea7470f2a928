"""An observer in the terms of Adrian's threshold and of the veil of CIE 146."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision import adrian, glare_ratings
from hdrvid.vision.glare_ratings import Moments
from hdrvid.vision.observer import acuity_from_logmar, threshold_from_pelli_robson, with_loss
from hdrvid.vision.viewing import ViewingConditions


@dataclass(frozen=True)
class AdrianObserver:
    """How clinical scores and straylight enter these two models is chosen."""

    age_factor: float
    contrast_loss: float
    """The factor on the threshold that a Pelli-Robson score gives."""
    size_divisor: float
    """What a limit on acuity divides a target's size by."""
    glance: float
    veil_age_term: float | None
    """The age's term in the veil, or None without glare."""
    is_age_out_of_range: bool

    @classmethod
    def of(cls, viewing: ViewingConditions) -> "AdrianObserver":
        eye = viewing.observer
        is_blurred = viewing.acuity and math.isfinite(eye.acuity_limit)
        return cls(
            eye.adrian_age_factor,
            threshold_from_pelli_robson(eye.contrast_sensitivity),
            acuity_from_logmar(0) / eye.acuity_limit if is_blurred else 1.0,
            viewing.glance,
            eye.veil_age_term if viewing.glare else None,
            not (eye.is_threshold_given or adrian.AGES[0] <= eye.age <= adrian.AGES[1]),
        )

    def veil(self, light: Moments) -> float:
        return 0.0 if self.veil_age_term is None else glare_ratings.veil(light, self.veil_age_term)

    def threshold(self, background: ArrayLike, size: float, *, darker: ArrayLike = False) -> np.ndarray:
        """ΔL once the eye is adapted."""
        plain, young = adrian.threshold(background, size, self.glance, darker=darker), adrian.age_factor(25)
        by_scores: ArrayLike = self.contrast_loss
        if self.size_divisor != 1:
            blurred = adrian.threshold(background, size / self.size_divisor, self.glance, darker=darker)
            by_scores = self.contrast_loss * (np.maximum if self.size_divisor > 1 else np.minimum)(
                blurred / plain, 1
            )
        return young * with_loss(self.age_factor / young, by_scores) * plain
