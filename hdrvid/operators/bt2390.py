"""The roll-off of ITU-R BT.2390: a plain rendering of HDR footage, with no model of the eye."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.operators import base, footage
from hdrvid.operators.base import Operator
from hdrvid.operators.holding import Power, as_shown
from hdrvid.operators.parameters import number, option
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.transfer import SDR_WHITE, luminance_to_pq, pq_to_luminance

_BY_PEAK = Power(4.0, is_log=True)
"""A unit of PQ signal is about 10 ln units of luminance, and the roll-off moves by a third of its peak."""


def roll_off(signal: np.ndarray, source_peak: float, target_peak: float) -> np.ndarray:
    """The EETF, for a display with true black. All values are PQ signals."""
    top = target_peak / source_peak
    if top >= 1:
        return np.minimum(signal, target_peak)
    level, knee = np.minimum(signal / source_peak, 1), max(1.5 * top - 0.5, 0)
    t = (level - knee) / (1 - knee)
    spline = knee + t * ((1 - knee) * (1 - t) * (1 - t) + (top - knee) * t * (3 - 2 * t))  # Hermite's
    return source_peak * np.where(level < knee, level, np.minimum(spline, top))


@dataclass(frozen=True)
class Parameters:
    white: float = option(
        203.0,
        number(10, 10000, "cd/m²"),
        "What a display of 100 cd/m² shows as white. At the default, SDR input keeps its own.",
    )
    peak: float = option(0.0, number(0, 10000, "cd/m²"), "The footage's peak; 0 measures it in each frame.")
    smoothing: float = option(
        0.5, number(0, 60, "s"), "The time constant with which the measured peak moves."
    )


class Bt2390(Operator):
    name = "bt2390"
    source = "ITU-R BT.2390"
    description = "What a camera shows: the standard highlight roll-off, with no model of the eye."
    Parameters = Parameters
    honours = base.MEMORY | {"display_max"}
    reads = ("patches",)

    def measure(self, scene: Scene) -> Values:
        return footage.peak_of(footage.highlights(scene, self.parameters.peak, self.parameters.white / 100))

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        tau = self.parameters.smoothing and self.viewing.tau(self.parameters.smoothing)
        peak = footage.smoothed_peak(state, summary, dt, tau)
        return self.holding(state, {**summary, "smooth_peak": peak}, smooth_peak=_BY_PEAK)

    def _curve(self, scene: Scene, state: Values) -> np.ndarray:
        # SDR has its white at 100.
        is_own = scene.sdr_gamma and self.parameters.white == Parameters.white
        white = (SDR_WHITE if is_own else self.parameters.white) * self.viewing.display_max / 100
        signal = roll_off(
            footage.KNOT_SIGNALS, float(as_shown(state)["smooth_peak"]), float(luminance_to_pq(white))
        )
        return pq_to_luminance(signal) / white

    def render(self, scene: Scene, state: Values) -> Shading:
        return footage.shown(scene, self._curve(scene, state), self.viewing.gamma)

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        return {"curve": base.curve_points(self._curve(scene, state))}
