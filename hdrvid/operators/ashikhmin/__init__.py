"""Ashikhmin (2002): a curve of perceptual capacity on local adaptation levels, with the detail put back."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import floats
from hdrvid.operators import base, extremes
from hdrvid.operators.ashikhmin.reference import show_ashikhmin
from hdrvid.operators.base import Operator
from hdrvid.operators.parameters import SWITCH, choice, number, option
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.acuity import fitted_acuity, mipmap_level
from hdrvid.vision.colour import weigh
from hdrvid.vision.maths import DARKEST, relax
from hdrvid.vision.thresholds import capacity, cone_threshold, threshold

_KNOT_CAPACITIES, _KNOT_THRESHOLDS = capacity(KNOTS), threshold(KNOTS)
_MARGIN = 0.03
"""Chosen: the share of the range by which a picture may pass a smoothed end, before that end jumps."""
_HELD_SHARE = 0.5
"""Of a code. Detail that is put back magnifies the curve's error."""


@dataclass(frozen=True)
class Parameters:
    detail: str = option(
        "contrast",
        choice("contrast", "visible", "limited", "none"),
        "Keep local contrast (eq. 2), visible contrast (eq. 4), the lesser (§5), or the curve alone.",
    )
    limit: float = option(
        0.5,
        number(0.01, 2),
        "The local contrast at which a neighbourhood stops growing. Less gives fewer halos.",
    )
    size: int = option(10, number(1, 64, "pixels", whole=True), "The width of the largest neighbourhood.")
    smoothing: float = option(
        0.5, number(0, 60, "s"), "The time constant with which the darkest and brightest level move."
    )
    night: bool = option(False, SWITCH, "Add Ward's loss of colour and acuity in dim light (§4.3).")


class Ashikhmin(Operator):
    name = "ashikhmin"
    source = "Ashikhmin 2002"
    description = "Detail everywhere in a scene of high contrast, with few halos."
    Parameters = Parameters
    honours = base.THRESHOLDS | base.LENS | base.MEMORY | {"display_max"}
    reads = ("patches",)

    def measure(self, scene: Scene) -> Values:
        blurred = np.sort(np.maximum(weigh(scene.patches), 0))
        brightest = max(extremes.top(blurred, capacity), float(capacity(DARKEST)))
        # Departure: a flat scene has no range to map, and would be black. It gets at least 2 to 1.
        darkest = min(float(blurred[0]), float(np.interp(brightest, _KNOT_CAPACITIES, KNOTS)) / 2)
        bulk = capacity([extremes.quantile(blurred, share) for share in (extremes.BULK, 1 - extremes.BULK)])
        return {"ends": np.array([capacity(darkest), brightest]), "bulk": bulk}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        own = self._smoothed(state, summary, dt)
        if self.hold:
            own["signals"] = self.hold.signals((state or {}).get("signals"), self._curve(own), _HELD_SHARE)
        return own

    def _smoothed(self, state: Values | None, summary: Values, dt: float) -> Values:
        # Departure: the paper is for stills. The ends are smoothed in steps of capacity, its own scale.
        if state is None or self.parameters.smoothing == 0:
            return {**summary, "smooth_ends": summary["ends"]}
        smooth = relax(state["smooth_ends"], state["ends"], dt, self.viewing.tau(self.parameters.smoothing))
        (low, high), margin = summary["bulk"], _MARGIN * np.ptp(summary["ends"])
        # A top that jumps takes the bottom with it. After a fall it lags, which only dims the picture.
        rise = extremes.overrun(high - smooth[1], margin)
        shares = [max(rise, extremes.overrun(smooth[0] - low, margin)), rise]
        return {**summary, "smooth_ends": smooth + (summary["ends"] - smooth) * shares}

    def _curve(self, state: Values) -> np.ndarray:
        """TM(L) over the display's maximum (eq. 9). A scene with few steps uses no more on the display."""
        if self.hold and "signals" in state:
            return self.hold.curve(state["signals"])
        low, high = state["smooth_ends"]
        white = self.viewing.display_max
        display_steps = white / float(cone_threshold(white / 2))  # eq. 6
        return np.maximum(_KNOT_CAPACITIES - low, 0) / max(
            high - low, display_steps * self.observer.threshold
        )

    def render(self, scene: Scene, state: Values) -> Shading:
        detail, night = self.parameters.detail, self.parameters.night
        if night and self.viewing.acuity:
            levels = mipmap_level(fitted_acuity(scene.cell_luminance), scene.sampling_rates)
            scene = Scene(scene.backend, scene.softened(scene.light, levels), scene.view)

        # The whole octaves up to the largest size, and the share of the last that is linear in s.
        whole = int(math.log2(self.parameters.size))
        octaves = whole + self.parameters.size / 2**whole - 1
        if detail == "none":
            growth = (scene.light, np.zeros(2, np.int32), 0.0, 0.0)
        else:
            # Chosen: a Gaussian "of width s" is exp(−r²/s²).
            sigmas = [2**k / math.sqrt(2) for k in range(math.ceil(octaves) + 2)]
            growth = (*scene.blurs(sigmas), octaves, self.parameters.limit)

        curve, white = self._curve(state), self.viewing.display_max
        slope = cone_threshold(curve * white) / white / (self.observer.threshold * _KNOT_THRESHOLDS)
        if detail == "limited":
            slope = np.minimum(slope, curve / KNOTS)
        rule = (floats(curve / KNOTS), floats(slope), detail in ("visible", "limited"))
        return Shading(show_ashikhmin, (scene.light, *growth, *rule, night and self.viewing.color_loss))

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        has_blur = self.parameters.night and self.viewing.acuity
        acuity = {"acuity": fitted_acuity(scene.cell_luminance)} if has_blur else {}
        return {**acuity, "curve": base.curve_points(self._curve(state))}
