"""How the picture of `mollis` shows what the eye has lost to age, low vision and dazzle.

The thesis has its own way, which goes with its eye. `docs/observers.md` compares the two.
"""

from abc import ABC, abstractmethod

import numpy as np

from hdrvid.eye import Eye, EyeState
from hdrvid.eye.populations import Populations, log_tvi
from hdrvid.eye.retina import daylight
from hdrvid.operators.mollis import dazzle
from hdrvid.operators.mollis.curve import CurveInput
from hdrvid.operators.mollis.reference import EXPOSURE, NO_DAZZLE, WASH
from hdrvid.operators.mollis.summary import Histogram, YoungView
from hdrvid.stages.curves import LN_KNOTS
from hdrvid.vision.maths import LN10
from hdrvid.vision.observer import NORMAL_SCORE

_KNOT_THRESHOLDS = 10 ** log_tvi(LN_KNOTS / LN10)


class Appearance(ABC):
    faintest_contrast = 0.0
    """Detail under this Michelson contrast is faded out of the picture."""
    matches_young_brightness = False
    """Whether the picture is exposed by day to be as bright as a young eye's. That needs a `YoungView`."""

    def __init__(self, eye: Eye) -> None:
        self._eye, self._knot_factors = eye, eye.age_factor(LN_KNOTS)

    @abstractmethod
    def _exposure_factor(self, ln_mean: float) -> float:
        """The factor on the threshold that sets the exposure. A larger one dims the picture."""

    @abstractmethod
    def dazzled(self, curve: np.ndarray, state: EyeState) -> tuple[np.ndarray, np.ndarray, int]:
        """The tone curve, the table of dazzle and that table's kind, as `show_mollis` takes them."""

    @staticmethod
    def _young_jnds(populations: Populations, log_threshold: np.ndarray) -> np.ndarray:
        """A young eye's JND as a table over luminance. Light adaptation is left to `dazzled`."""
        return _KNOT_THRESHOLDS + populations.table(10**log_threshold - 10**populations.log_adapted_threshold)

    def curve_input(self, state: EyeState, histogram: Histogram) -> CurveInput:
        populations = state.populations
        return CurveInput(
            histogram,
            self._knot_factors * self._young_jnds(populations, state.log_threshold),
            self._exposure_factor(populations.ln_mean) * populations.threshold_at_mean(state.log_threshold),
        )

    def young_curve_input(self, state: EyeState, young: YoungView) -> CurveInput:
        """The input for an eye with a young veil and contrast, but with this eye's lag and exposure."""
        log_threshold = young.populations.log_adapted_threshold + state.dark_elevation
        return CurveInput(
            young.histogram,
            self._young_jnds(young.populations, log_threshold),
            self._exposure_factor(state.populations.ln_mean)
            * young.populations.threshold_at_mean(log_threshold),
        )


class _RetinaAppearance(Appearance):
    """Age dims the picture only at night, low vision takes faint detail away, and dazzle over-exposes."""

    def __init__(self, eye: Eye) -> None:
        super().__init__(eye)
        observer = eye.observer
        self.matches_young_brightness = not observer.age_factor == observer.straylight == 1
        if observer.contrast_sensitivity < NORMAL_SCORE:
            self.faintest_contrast = 10**-observer.contrast_sensitivity
            # By day the faded detail replaces the age's loss. At night the age's threshold is the worse one,
            # and without it low vision would show an old eye more than it sees when healthy.
            self._knot_factors /= np.clip(self._knot_factors, 1, eye.contrast_loss) ** daylight(LN_KNOTS)

    def _exposure_factor(self, ln_mean: float) -> float:
        return float(self._eye.observer.age_factor ** (1 - daylight(ln_mean)))

    def dazzled(self, curve: np.ndarray, state: EyeState) -> tuple[np.ndarray, np.ndarray, int]:
        curve, gains = dazzle.over_exposed(curve, state)
        return curve, gains, EXPOSURE if gains[-1] > 1 else NO_DAZZLE


class _ThesisAppearance(Appearance):
    """Age and low vision dim the picture in any light, and dazzle adds white to it."""

    def __init__(self, eye: Eye) -> None:
        super().__init__(eye)
        self._knot_factors = eye.threshold_factor(LN_KNOTS)

    def _exposure_factor(self, ln_mean: float) -> float:
        return float(self._eye.threshold_factor(ln_mean))

    def dazzled(self, curve: np.ndarray, state: EyeState) -> tuple[np.ndarray, np.ndarray, int]:
        white = dazzle.wash(state)
        return curve, white, WASH if white.any() else NO_DAZZLE


APPEARANCES: dict[str, type[Appearance]] = {"retina": _RetinaAppearance, "thesis": _ThesisAppearance}
"""The appearance that goes with each value of `--eye`."""
