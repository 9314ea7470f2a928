"""Dark adaptation: how each population's threshold comes down again after brighter light."""

from abc import ABC, abstractmethod

import numpy as np

from hdrvid.eye.state import EyeState, Receptors, Stimulus
from hdrvid.vision.maths import relax
from hdrvid.vision.timecourse import FAST_TAU


class Recovery(ABC):
    """A model of dark adaptation. It owns the `log_threshold` and the `receptors` of an `EyeState`."""

    @abstractmethod
    def wait(self, state: EyeState, dt: float) -> tuple[np.ndarray, Receptors | None]:
        """The log threshold and the receptors after `dt` more seconds of the frame that is in view."""

    def see(self, state: EyeState | None, stimulus: Stimulus) -> tuple[np.ndarray, Receptors | None]:
        """The log threshold and the receptors as a frame appears. A threshold rises at once."""
        adapted = stimulus.populations.log_adapted_threshold
        return adapted if state is None else np.maximum(state.log_threshold, adapted), None


class FastRecovery(Recovery):
    """The recovery of `--adaptation fast`, which takes about half a second in either eye."""

    def wait(self, state: EyeState, dt: float) -> tuple[np.ndarray, None]:
        adapted = state.populations.log_adapted_threshold
        return relax(state.log_threshold, adapted, dt, FAST_TAU), None
