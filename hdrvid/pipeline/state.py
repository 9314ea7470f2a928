"""What is measured of a frame for one panel, and what that panel remembers. Times are observer seconds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hdrvid.eye import EyeState, Stimulus


@dataclass(frozen=True)
class PanelSummary:
    """What is measured at one moment. It does not depend on earlier frames."""

    time: float
    operator: Any
    stimulus: Stimulus | None
    """None if the panel has no use for an eye."""
    thumbnail: np.ndarray | None = None
    """A small picture by which cuts are detected, if the settings care about them."""
    assessed_stimulus: Stimulus | None = None
    """The stimulus at the input's own size, if there are figures and the operator's eye sees another size."""


@dataclass(frozen=True)
class PanelState:
    """What is remembered after that moment."""

    time: float
    operator: Any
    eye: EyeState | None
    thumbnail: np.ndarray | None = None
    assessed_eye: EyeState | None = None
    """The eye from which figures come, if that is not `eye`."""
    is_coarse: bool = False
    """Whether the eye is still recovering from a step between frames that may have been a fade."""
    is_cut: bool = False
    """Whether the frame looked like a cut. Only `--between smooth` keeps this."""

    @property
    def eye_for_figures(self) -> EyeState | None:
        return self.assessed_eye or self.eye
