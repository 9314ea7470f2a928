"""The default eye. Its neural adaptation is over in seconds, and its pigments take minutes to regenerate."""

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.eye.base import Eye
from hdrvid.eye.populations import Populations
from hdrvid.eye.recovery import Recovery
from hdrvid.eye.state import EyeState, Receptors, Stimulus
from hdrvid.vision import retina, thresholds
from hdrvid.vision.maths import DARKEST, LN10, relax, smoothstep
from hdrvid.vision.observer import Observer
from hdrvid.vision.thresholds import ROD_CONE_CROSSING, tabulated

# Chosen, so that the threshold stays level along the transition zone of CIE 88.
_FAST_TAU, _SLOW_TAU, _SLOW_SHARE = 0.1, 3.0, 0.05
_CONE_FLOOR, _CONE_RISE = -0.72, 3.0
# Fitted to Pugh (1975).
_ROD_FLOOR, _ROD_GAIN, _PRODUCTS_GAIN = -2.86, 10**4.6, 150.0
_DAY_POWER = 0.375
"""Chosen: the power of the age factor by day. It makes the factor of a 75-year-old 1.6."""

_log_cone_tvi, _log_rod_tvi = map(tabulated, (thresholds.log_cone_threshold, thresholds.log_rod_threshold))


def daylight(ln_luminance: ArrayLike) -> np.ndarray:
    """Chosen: how far age acts as it does by day, from 0 at 0.01 cd/m² to 1 at 10 cd/m²."""
    return smoothstep(-2 * LN10, LN10, ln_luminance)


def _light(stimulus: Stimulus) -> tuple[np.ndarray, np.ndarray]:
    """Each population's luminance in cd/m², and its retinal illuminance in trolands."""
    luminance = stimulus.populations.luminance
    return luminance, retina.trolands(luminance, stimulus.pupil_mm)


class _ReceptorRecovery(Recovery):
    def __init__(self, observer: Observer) -> None:
        self._observer = observer
        self._rod_gain = self._gain_for_break() if observer.is_break_given else _ROD_GAIN

    def _gain_for_break(self) -> float:
        """The gain with which the rods overtake the cones at the given time after 1000 cd/m²."""
        age = self._observer.age
        day, night = (
            Stimulus(Populations(np.log([level]), np.log(level)), level, retina.pupil_diameter(level, age))
            for level in (1000, DARKEST)
        )
        later = self._advanced(self._steady(day), night, self._observer.rod_cone_break)
        cones = 10 ** (_CONE_FLOOR + _CONE_RISE * later.cone_bleach - _ROD_FLOOR)
        bleach = np.maximum(later.rod_bleach - self._steady(night).rod_bleach, 1e-16)
        return float(np.maximum((cones - 1 - _PRODUCTS_GAIN * later.rod_products) / bleach, 1)[0])

    def _rods(self, trolands: np.ndarray) -> retina.Rods:
        return retina.Rods.under(trolands, self._observer.rod_slope)

    def _steady(self, stimulus: Stimulus) -> Receptors:
        luminance, trolands = _light(stimulus)
        rods = self._rods(trolands).steady
        return Receptors(luminance, luminance, retina.steady_cone_bleach(trolands), rods, rods)

    def _advanced(self, receptors: Receptors, stimulus: Stimulus, dt: float) -> Receptors:
        luminance, trolands = _light(stimulus)
        return Receptors(
            relax(receptors.fast_luminance, luminance, dt, _FAST_TAU),
            relax(receptors.slow_luminance, luminance, dt, _SLOW_TAU),
            retina.cone_bleach(receptors.cone_bleach, trolands, dt, self._observer.cone_tau),
            *self._rods(trolands).step(receptors.rod_bleach, receptors.rod_products, dt),
        )

    def wait(self, state: EyeState, dt: float) -> tuple[np.ndarray, Receptors]:
        assert state.receptors
        return state.log_threshold, self._advanced(state.receptors, state.stimulus, dt)

    def see(self, state: EyeState | None, stimulus: Stimulus) -> tuple[np.ndarray, Receptors]:
        adapted = stimulus.populations.log_adapted_threshold
        if state is None:
            return adapted, self._steady(stimulus)
        receptors, luminance = state.receptors, stimulus.populations.luminance
        assert receptors
        fast = np.maximum(receptors.fast_luminance, luminance)
        slow = np.maximum(receptors.slow_luminance, luminance)
        neural = np.log10((1 - _SLOW_SHARE) * fast + _SLOW_SHARE * slow)
        lowest = np.maximum(_log_cone_tvi(neural), _CONE_FLOOR + _CONE_RISE * receptors.cone_bleach)
        if neural.min() < ROD_CONE_CROSSING:
            # Only the bleach beyond the steady one counts, since the adapted threshold already includes that.
            steady = self._rods(_light(stimulus)[1]).steady
            bleach = np.maximum(receptors.rod_bleach - steady, 0)
            products = np.maximum(receptors.rod_products - steady, 0)
            by_pigment = _ROD_FLOOR + np.log10(1 + self._rod_gain * bleach + _PRODUCTS_GAIN * products)
            by_rods = np.minimum(np.maximum(_log_rod_tvi(neural), by_pigment), lowest)
            lowest = np.where(neural < ROD_CONE_CROSSING, by_rods, lowest)
        return np.maximum(lowest, adapted), receptors


class RetinaEye(Eye):
    def _make_recovery(self) -> Recovery:
        return _ReceptorRecovery(self.observer)

    def age_factor(self, ln_luminance: ArrayLike) -> np.ndarray:
        """The factor was measured in the dark. Its power falls from 1 at night to `_DAY_POWER` by day."""
        return self.observer.age_factor ** (1 + (_DAY_POWER - 1) * daylight(ln_luminance))
