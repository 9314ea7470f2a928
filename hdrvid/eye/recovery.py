"""How each population's threshold comes down again after brighter light.

A recovery owns some arrays of an eye's state, with a value for each population. One of them is always
`bleached`: the log threshold that earlier light leaves a young eye, which is never under the adapted one.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from hdrvid.state import Values
from hdrvid.vision import retina, thresholds, timecourse
from hdrvid.vision.maths import DARKEST, relax
from hdrvid.vision.observer import Observer
from hdrvid.vision.thresholds import ROD_CONE_CROSSING, tabulated
from hdrvid.vision.viewing import ViewingConditions

log_threshold, log_cone_threshold, log_rod_threshold = map(
    tabulated, (thresholds.log_threshold, thresholds.log_cone_threshold, thresholds.log_rod_threshold)
)


def adapted_thresholds(summary: Values) -> np.ndarray:
    """The log threshold of each population, for a young eye that is fully adapted to it."""
    return log_threshold(summary["populations"] / math.log(10))


class Recovery(ABC):
    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    @abstractmethod
    def wait(self, state: Values, dt: float) -> Values:
        """Its arrays after `dt` more seconds of the frame in view."""

    def see(self, state: Values | None, summary: Values) -> Values:
        """Its arrays in the instant that a new frame appears. A threshold rises at once."""
        adapted = adapted_thresholds(summary)
        return {"bleached": adapted if state is None else np.maximum(state["bleached"], adapted)}


class OneCurve(Recovery):
    """Mollis (2004), §6.1: a threshold slides down one slow curve, however briefly it was raised."""

    def wait(self, state: Values, dt: float) -> Values:
        slid = timecourse.dark_adapt(state["bleached"], dt, self._observer)
        return {"bleached": np.maximum(slid, adapted_thresholds(state))}


class HalfASecond(Recovery):
    """`--adaptation fast`."""

    def wait(self, state: Values, dt: float) -> Values:
        return {"bleached": relax(state["bleached"], adapted_thresholds(state), dt, timecourse.FAST_TAU)}


class Retina(Recovery):
    """Neural adaptation, which is over in seconds, and the pigments, which take minutes.

    - `fast` and `mid` are luminances that follow the light;
    - `cones` and `rods` are the shares of pigment that are bleached, and `tail` the rods' by-products.
    """

    # Chosen, so that the threshold stays level along the transition zone of CIE 88.
    _FAST_TAU, _MID_TAU, _MID_SHARE = 0.1, 3.0, 0.05
    _CONE_FLOOR, _CONE_RISE = -0.72, 3.0
    # Fitted to Pugh (1975).
    _ROD_FLOOR, _ROD_GAIN, _TAIL_GAIN = -2.86, 10**4.6, 150.0

    def __init__(self, observer: Observer) -> None:
        super().__init__(observer)
        self._rod_gain = self._gain_for_break() if observer.is_break_given else self._ROD_GAIN

    def _gain_for_break(self) -> float:
        """The rods' gain with which they pass the cones at the given time after 1000 cd/m²."""
        day, night = (
            {"populations": np.log([level]), "pupil": retina.pupil_diameter(level, self._observer.age)}
            for level in (1000, DARKEST)
        )
        later = self.wait({**self._steady(day), **night}, self._observer.rod_cone_break)
        cones = 10 ** (self._CONE_FLOOR + self._CONE_RISE * later["cones"] - self._ROD_FLOOR)
        spent = later["rods"] - self._steady(night)["rods"]
        return float(
            np.maximum((cones - 1 - self._TAIL_GAIN * later["tail"]) / np.maximum(spent, 1e-16), 1)[0]
        )

    def _light(self, summary: Values) -> tuple[np.ndarray, np.ndarray]:
        luminance = np.exp(summary["populations"])
        return luminance, retina.trolands(luminance, summary["pupil"])

    def _rods(self, light: np.ndarray) -> retina.Rods:
        return retina.Rods.under(light, self._observer.rod_slope)

    def _steady(self, summary: Values) -> Values:
        luminance, light = self._light(summary)
        cones, rods = retina.steady_cone_bleach(light), self._rods(light).steady
        return {"fast": luminance, "mid": luminance, "cones": cones, "rods": rods, "tail": rods}

    def wait(self, state: Values, dt: float) -> Values:
        luminance, light = self._light(state)
        bleach, tail = self._rods(light).step(state["rods"], state["tail"], dt)
        return {
            "fast": relax(state["fast"], luminance, dt, self._FAST_TAU),
            "mid": relax(state["mid"], luminance, dt, self._MID_TAU),
            "cones": retina.cone_bleach(state["cones"], light, dt, self._observer.cone_tau),
            "rods": bleach,
            "tail": tail,
        }

    def see(self, state: Values | None, summary: Values) -> Values:
        adapted = adapted_thresholds(summary)
        if state is None:
            return {**self._steady(summary), "bleached": adapted}
        own = {name: state[name] for name in ("fast", "mid", "cones", "rods", "tail")}
        luminance, light = self._light(summary)
        fast, mid = (np.maximum(own[name], luminance) for name in ("fast", "mid"))
        neural = np.log10((1 - self._MID_SHARE) * fast + self._MID_SHARE * mid)
        lowest = np.maximum(log_cone_threshold(neural), self._CONE_FLOOR + self._CONE_RISE * own["cones"])
        if neural.min() < ROD_CONE_CROSSING:
            # Only the bleach beyond the steady one counts: the adapted threshold already holds that.
            steady = self._rods(light).steady
            rods, tail = (np.maximum(own[name] - steady, 0) for name in ("rods", "tail"))
            spent = self._ROD_FLOOR + np.log10(1 + self._rod_gain * rods + self._TAIL_GAIN * tail)
            by_rods = np.minimum(np.maximum(log_rod_threshold(neural), spent), lowest)
            lowest = np.where(neural < ROD_CONE_CROSSING, by_rods, lowest)
        return {**own, "bleached": np.maximum(lowest, adapted)}


def recovery_for(viewing: ViewingConditions) -> Recovery:
    kind = HalfASecond if viewing.fast else OneCurve if viewing.is_thesis else Retina
    return kind(viewing.observer)
