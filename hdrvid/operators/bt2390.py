"""The roll-off of ITU-R BT.2390: a plain rendering of HDR footage, with no model of the eye."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import floats
from hdrvid.operators import base, extremes
from hdrvid.operators.base import Operator
from hdrvid.operators.bt2390.reference import show_rolled_off
from hdrvid.operators.holding import Power, as_shown
from hdrvid.operators.parameters import number, option
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.maths import relax
from hdrvid.vision.transfer import PQ_PEAK, SDR_WHITE, luminance_to_pq, pq_to_luminance

_KNOT_SIGNALS = luminance_to_pq(np.minimum(KNOTS, PQ_PEAK))
_MARGIN = 0.05
"""Chosen: a picture that passes the smoothed peak by this PQ signal, about 60 %, makes it jump."""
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
        # Measured, since mastering metadata is often junk.
        levels = np.array([self.parameters.peak]) if self.parameters.peak else scene.patches.max(axis=0)
        levels = np.sort(levels).clip(self.parameters.white / 100, PQ_PEAK)
        bulk = luminance_to_pq(extremes.quantile(levels, 1 - extremes.BULK))
        return {"peak": extremes.top(levels, luminance_to_pq), "bulk": float(bulk)}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        if state is None or self.parameters.smoothing == 0:
            return self.holding(state, {**summary, "smooth_peak": summary["peak"]}, smooth_peak=_BY_PEAK)
        smooth = relax(state["smooth_peak"], state["peak"], dt, self.viewing.tau(self.parameters.smoothing))
        jump = extremes.overrun(summary["bulk"] - float(smooth), _MARGIN)
        peak = smooth + (summary["peak"] - smooth) * jump
        return self.holding(state, {**summary, "smooth_peak": peak}, smooth_peak=_BY_PEAK)

    def _curve(self, scene: Scene, state: Values) -> np.ndarray:
        # SDR has its white at 100, and is given back the codes that it had, whatever the output's gamma.
        is_own = scene.sdr_gamma and self.parameters.white == Parameters.white
        white = (SDR_WHITE if is_own else self.parameters.white) * self.viewing.display_max / 100
        signal = roll_off(_KNOT_SIGNALS, float(as_shown(state)["smooth_peak"]), float(luminance_to_pq(white)))
        return pq_to_luminance(signal) / white

    def render(self, scene: Scene, state: Values) -> Shading:
        power = self.viewing.gamma / scene.sdr_gamma if scene.sdr_gamma else 1.0
        gain = floats(self._curve(scene, state) / KNOTS)
        knee = float(KNOTS[max(int(np.argmax(gain < 0.99999 * gain[0])) - 1, 0)])
        return Shading(show_rolled_off, (scene.source, gain, knee, power))

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        return {"curve": base.curve_points(self._curve(scene, state))}
