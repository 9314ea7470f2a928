"""What `local` remembers beyond its eye: a curve that follows slowly, the light's colour, and afterimages."""

import math
from dataclasses import dataclass

import numpy as np

from hdrvid.eye import EyeState
from hdrvid.eye.populations import change_of_light
from hdrvid.operators.local.summary import Summary
from hdrvid.vision.maths import relax
from hdrvid.vision.timecourse import LIGHT_TAU
from hdrvid.vision.viewing import ViewingConditions

_CURVE_TAU, _COLOUR_TAU, _AFTERIMAGE_TAU = 0.5, 5.0, 5.0
"""Chosen, in seconds."""


@dataclass(frozen=True)
class State:
    summary: Summary
    """That of the frame in view."""
    eye: EyeState
    ln_anchor: float
    """This field and those below it follow the summary's."""
    ln_adapted_anchor: float
    """The anchor at the pace of light adaptation."""
    ln_curve: np.ndarray
    ln_illuminant: np.ndarray
    cells: np.ndarray | None = None
    held: np.ndarray | None = None
    """The signals of the curve that `Hold` shows, if it is in use."""

    @classmethod
    def adapted(cls, summary: Summary, eye: EyeState) -> "State":
        return cls(
            summary,
            eye,
            summary.ln_anchor,
            summary.ln_anchor,
            summary.ln_curve,
            summary.ln_illuminant,
            summary.cells,
        )

    def followed(
        self, summary: Summary, before: EyeState, after: EyeState, dt: float, viewing: ViewingConditions
    ) -> "State":
        """The state as a new frame appears, `dt` seconds after this one did.

        A change that the whole scene shares is a change of light, and moves the anchor at once. So does one
        that much of the scene has, as at a cut. What is left is due to a small part, such as a passing lamp,
        and is let in slowly, so that the rest of the picture does not pump.
        """
        earlier, tau = self.summary, viewing.tau(_CURVE_TAU)
        shift, delayed = change_of_light(before.populations, after.populations)
        # Only this frame's change may pass at once. If the lag so far went with it, the picture would jump.
        anchor_lag = relax(self.ln_anchor - earlier.ln_anchor, 0, dt, tau)
        curve_lag = relax(self.ln_curve - earlier.ln_curve, 0, dt, tau)
        return State(
            summary,
            after,
            summary.ln_anchor + float(anchor_lag) + delayed * (earlier.ln_anchor + shift - summary.ln_anchor),
            float(relax(self.ln_adapted_anchor, earlier.ln_anchor, dt, viewing.tau(LIGHT_TAU))),
            summary.ln_curve + curve_lag + delayed * (earlier.ln_curve - summary.ln_curve),
            relax(self.ln_illuminant, earlier.ln_illuminant, dt, viewing.tau(_COLOUR_TAU)),
            self._cells(summary.cells, math.exp(-dt / viewing.tau(_AFTERIMAGE_TAU))),
        )

    def _cells(self, new: np.ndarray | None, remaining: float) -> np.ndarray | None:
        seen = self.summary.cells
        if new is None or seen is None or self.cells is None:
            return new
        cells = seen + np.float32(remaining) * (self.cells - seen)
        # The viewer changes its size, and a small picture has fewer cells.
        for axis, (old, count) in enumerate(zip(cells.shape, new.shape, strict=True)):
            cells = (
                cells if old == count else cells.take((2 * np.arange(count) + 1) * old // (2 * count), axis)
            )
        return cells
