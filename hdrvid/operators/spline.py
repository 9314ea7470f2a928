"""Plain SDR that keeps its skies: a curve in PQ signals that pivots on the scene's average.

`bt2390` leaves all that is under its knee, so a bright scene has little room left for its highlights. This
curve also dims a bright scene as a whole, as a camera's exposure would. All of its constants are chosen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.operators import base, footage
from hdrvid.operators.base import Operator
from hdrvid.operators.parameters import number, option
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.maths import relax, smoothstep
from hdrvid.vision.transfer import PQ_PEAK, REFERENCE_WHITE, SDR_WHITE, luminance_to_pq, pq_to_luminance

_DIM, _BRIGHT = 0.25, 0.65
"""The averages, about 5 and 390 cd/m², between which a scene goes from being left alone to being fitted."""
_MOST_FITTING, _HIGHEST_PIVOT = 0.8, 0.85
_CUT = 0.06, 0.12
"""From one frame to the next, the rises of the average over which it goes from following to jumping."""
_NEARLY_ALL, _HEADROOM = np.linspace(0.97, 0.993, 24), 0.06
"""The most that the peak may be over the mean of those ranks. So a small lamp is white, and dims nothing."""


def spline(signal: np.ndarray, average: float, peak: float, white: float) -> np.ndarray:
    """All values are PQ signals. A scene that fits the display is left as it is."""
    if peak <= white:
        return np.minimum(signal, white)
    pivot = min(max(average, _DIM * white), _HIGHEST_PIVOT * peak)
    factor = 1 - _MOST_FITTING * float(smoothstep(_DIM, _BRIGHT, average)) * (1 - white / peak)
    height = min(factor * pivot, (_HIGHEST_PIVOT + 0.1) * white)
    slope = height / pivot
    # Above the pivot, a hyperbola leaves with that slope, and still rises where it reaches white.
    share, lead = (
        (np.clip(signal, pivot, peak) - pivot) / (peak - pivot),
        slope * (peak - pivot) / (white - height),
    )
    above = height + (white - height) * lead * share / (1 + (lead - 1) * share)
    return np.where(signal < pivot, slope * signal, above)


@dataclass(frozen=True)
class Parameters:
    white: float = option(
        REFERENCE_WHITE,
        number(10, 10000, "cd/m²"),
        "A scene with nothing brighter is left as it is. At the default, SDR input keeps its own white.",
    )
    peak: float = option(0.0, number(0, 10000, "cd/m²"), "The footage's peak; 0 measures it in each frame.")
    smoothing: float = option(
        1.0, number(0, 60, "s"), "The time constant with which the measured average and peak move."
    )


class Spline(Operator):
    name = "spline"
    source = "hdrvid"
    description = (
        "Good plain SDR: a curve that follows the scene and keeps its skies, with no model of the eye."
    )
    Parameters = Parameters
    honours = base.MEMORY | {"display_max"}
    reads = ("patches",)

    def measure(self, scene: Scene) -> Values:
        """A display that is brighter than `white` shows that much more of the scene as it is."""
        is_own = scene.sdr_gamma and self.parameters.white == Parameters.white
        white = SDR_WHITE if is_own else self.parameters.white
        white = max(white, self.viewing.display_max) if self.viewing.display_max > SDR_WHITE else white
        average = luminance_to_pq(scene.patches.max(axis=0)[::3].clip(0, PQ_PEAK)).mean(dtype=float)
        levels = footage.highlights(scene, self.parameters.peak, white)
        bulk = float(luminance_to_pq(levels[(_NEARLY_ALL * len(levels)).astype(int)]).mean(dtype=float))
        return {
            "bulk": bulk,
            "peak": min(footage.peak_of(levels)["peak"], bulk + _HEADROOM),
            "average": float(average),
            "white": white,
        }

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        tau = self.parameters.smoothing and self.viewing.tau(self.parameters.smoothing)
        peak, average = footage.smoothed_peak(state, summary, dt, tau), summary["average"]
        if state and tau:
            lag = 1 - float(smoothstep(*_CUT, float(average - state["average"])))
            peak += (1 - lag) * (summary["peak"] - peak)
            average += lag * (float(relax(state["smooth_average"], state["average"], dt, tau)) - average)
        own = {**summary, "smooth_peak": peak, "smooth_average": average}
        if self.hold:
            own["signals"] = self.hold.signals((state or {}).get("signals"), self._curve(own))
        return own

    def _curve(self, state: Values) -> np.ndarray:
        if self.hold and "signals" in state:
            return self.hold.curve(state["signals"])
        levels = state["smooth_average"], state["smooth_peak"], luminance_to_pq(state["white"])
        return pq_to_luminance(spline(footage.KNOT_SIGNALS, *map(float, levels))) / state["white"]

    def render(self, scene: Scene, state: Values) -> Shading:
        return footage.shown(scene, self._curve(state), self.viewing.gamma)

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        return {"curve": base.curve_points(self._curve(state))}
