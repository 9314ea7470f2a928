"""What an eye measures of a frame, and what it remembers. Every array has one value for each population."""

from dataclasses import dataclass

import numpy as np

from hdrvid.eye.populations import Populations

_LOG_ROD_FLOOR = -3.94
"""Below this log luminance the rods' threshold no longer falls, so all darker light counts as one level."""


@dataclass(frozen=True)
class Stimulus:
    """What is measured of one frame. It does not depend on earlier frames."""

    populations: Populations
    mean_luminance: float
    """The log-average of the foveal image without the veil, in cd/m²."""
    pupil_mm: float

    def brightened(self, ln_gain: float) -> "Stimulus":
        """The stimulus whose populations have e^ln_gain times the light. The pupil stays as it is."""
        return Stimulus(self.populations.brightened(ln_gain), self.mean_luminance, self.pupil_mm)

    def toward(self, other: "Stimulus", share: float) -> "Stimulus":
        """The stimulus at this share of the way to another, in log luminance."""
        start, end = self.populations, other.populations
        populations = Populations(
            start.ln_luminance + share * (end.ln_luminance - start.ln_luminance),
            start.ln_mean + share * (end.ln_mean - start.ln_mean),
        )
        mean = self.mean_luminance ** (1 - share) * other.mean_luminance**share
        return Stimulus(populations, mean, self.pupil_mm + share * (other.pupil_mm - self.pupil_mm))


@dataclass(frozen=True)
class Receptors:
    """The state of the photoreceptors, for an eye that models them."""

    fast_luminance: np.ndarray
    """In cd/m². Neural adaptation follows the light with this fast part and a slower one."""
    slow_luminance: np.ndarray
    cone_bleach: np.ndarray
    """The share of the pigment that is bleached, from 0 to 1."""
    rod_bleach: np.ndarray
    rod_products: np.ndarray
    """The by-products of the rods' bleach, on the same scale. They decay more slowly than the bleach."""


@dataclass(frozen=True)
class EyeState:
    """What an eye remembers. Logarithms are base 10, of cd/m²."""

    stimulus: Stimulus
    """The frame that is in view."""
    log_threshold: np.ndarray
    """The threshold that earlier light leaves a young eye. It is never under the adapted threshold."""
    log_adaptation_level: np.ndarray
    """The luminance that light adaptation has reached."""
    receptors: Receptors | None = None

    @property
    def populations(self) -> Populations:
        return self.stimulus.populations

    @property
    def dark_elevation(self) -> np.ndarray:
        """The log units by which earlier, brighter light still raises the threshold."""
        return self.log_threshold - self.populations.log_adapted_threshold

    @property
    def log_rise(self) -> np.ndarray:
        """The log units by which the light is above the level that light adaptation has reached."""
        reached = np.maximum(self.log_adaptation_level, _LOG_ROD_FLOOR)
        return np.maximum(self.populations.log_luminance - reached, 0)
