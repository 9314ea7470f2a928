"""The eye of Mollis (2004), which `--eye thesis` keeps for reproducing that work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.eye.base import Eye
from hdrvid.eye.recovery import Recovery
from hdrvid.eye.state import EyeState
from hdrvid.vision import timecourse
from hdrvid.vision.observer import Observer


@dataclass(frozen=True)
class _DarkAdaptationCurve(Recovery):
    """A threshold slides down one slow curve, however briefly it was raised (§6.1)."""

    observer: Observer

    def wait(self, state: EyeState, dt: float) -> tuple[np.ndarray, None]:
        slid = timecourse.dark_adapt(state.log_threshold, dt, self.observer)
        return np.maximum(slid, state.populations.log_adapted_threshold), None


class ThesisEye(Eye):
    def _make_recovery(self) -> Recovery:
        return _DarkAdaptationCurve(self.observer)

    def age_factor(self, ln_luminance: ArrayLike) -> np.ndarray:
        """The thesis measured the factor in the dark, and applies it in any light."""
        return np.full(np.shape(ln_luminance), self.observer.age_factor)
