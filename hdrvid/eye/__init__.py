"""The eye of Mollis (2004): its veil, its acuity, and its thresholds as they recover (chapter 6).

The thesis gives a time course to each bin of the histogram. A bin at a fixed luminance never sees a
change, and bins spread from minimum to maximum all move when one bright patch appears (§7.5). So the
state here belongs to populations: the 100 quantiles of the scene. A luminance has the state of its rank.
"""

import math

import numpy as np

from hdrvid.eye import histogram
from hdrvid.stages.curves import LN_KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.state import Values
from hdrvid.vision import timecourse
from hdrvid.vision.acuity import fitted_acuity, mipmap_level
from hdrvid.vision.colour import weigh
from hdrvid.vision.shapes import relax, smoothstep
from hdrvid.vision.thresholds import equivalent_background, log_threshold
from hdrvid.vision.viewing import Viewing

LN10 = math.log(10)
_KNOT_THRESHOLDS = 10 ** log_threshold(LN_KNOTS / LN10)
_NEIGHBOURS = np.hanning(21) / np.hanning(21).sum()


class Eye:
    """Its state is the summary of the frame in view, and for each population

    - `bleached`: the log threshold left by earlier, brighter light, and
    - `followed`: the log luminance that light adaptation has reached.
    """

    def __init__(self, viewing: Viewing) -> None:
        self.viewing, self.observer = viewing, viewing.observer
        self.scatter = viewing.observer.scatter if viewing.glare else 0.0

    def veil(self, scene: Scene) -> np.ndarray:
        """K·V for each cell: the light that is added to (1 − K)·L."""
        return self.scatter * scene.veil if self.scatter else np.zeros_like(scene.cells)

    def _veiled_luminance(self, scene: Scene) -> np.ndarray:
        return (1 - self.scatter) * scene.cell_luminance + weigh(self.veil(scene))

    def blur_levels(self, scene: Scene) -> np.ndarray:
        """The pyramid level that shows no more detail than is resolved, for each cell (§5.4)."""
        if not self.viewing.acuity:
            return np.zeros_like(scene.cell_luminance)
        acuity = np.minimum(fitted_acuity(self._veiled_luminance(scene)), self.observer.acuity_limit)
        return mipmap_level(acuity, scene.sampling_rates)

    def measure(self, scene: Scene) -> Values:
        cells, samples = self._veiled_luminance(scene), weigh(scene.samples)
        return histogram.summarise(cells[scene.inside(cells)], samples[scene.inside(samples)])

    def wait(self, state: Values, dt: float) -> Values:
        """The state after `dt` more seconds of the same frame."""
        level = state["populations"] / LN10
        if self.viewing.fast:
            bleached = relax(state["bleached"], log_threshold(level), dt, timecourse.FAST_TAU)
        else:
            bleached = timecourse.dark_adapt(state["bleached"], dt, self.observer)
        return {
            **state,
            "bleached": np.maximum(bleached, log_threshold(level)),
            "followed": relax(state["followed"], level, dt, self.viewing.tau(timecourse.LIGHT_TAU)),
        }

    @staticmethod
    def see(state: Values | None, summary: Values) -> Values:
        """The state in the instant that a new frame appears. A threshold rises at once."""
        level = summary["populations"] / LN10
        if state is None:
            return {**summary, "bleached": log_threshold(level), "followed": level}
        bleached = np.maximum(state["bleached"], log_threshold(level))
        return {**summary, "bleached": bleached, "followed": state["followed"]}

    @staticmethod
    def _rise(state: Values) -> np.ndarray:
        """How far each population is above what it is adapted to. All below the rods' floor is one level."""
        return np.maximum(state["populations"] / LN10 - np.maximum(state["followed"], -3.94), 0)

    @staticmethod
    def _by_luminance(state: Values, values: np.ndarray) -> np.ndarray:
        """A value for each population, as a table over luminance."""
        return np.interp(LN_KNOTS, state["populations"], values)

    @staticmethod
    def _over_scene(state: Values, values: np.ndarray) -> float:
        """The mean of a value for each population.

        The population at the scene's log-average would not do: in a scene of two levels it lies in the
        gap between them, and flips from one to the other.
        """
        lit = histogram.is_lit(state)
        return float(values[lit].mean() if lit.any() else values.mean())

    def undazzled_jnds(self, state: Values) -> tuple[np.ndarray, float]:
        """The just noticeable difference but for light adaptation: as a table, and at the log-average."""
        steady = log_threshold(np.append(state["populations"], state["mean"]) / LN10)
        table = _KNOT_THRESHOLDS + self._by_luminance(state, 10 ** state["bleached"] - 10 ** steady[:-1])
        at_mean = 10 ** float(steady[-1] + self._over_scene(state, state["bleached"] - steady[:-1]))
        return self.observer.threshold * table, self.observer.threshold * at_mean

    def jnds(self, state: Values) -> tuple[np.ndarray, float]:
        """The just noticeable difference at this moment: as a table, and at the log-average."""
        (table, at_mean), raised = self.undazzled_jnds(state), timecourse.light_elevation(self._rise(state))
        return table * self._by_luminance(state, 10**raised), at_mean * 10 ** self._over_scene(state, raised)

    def adapted_jnd(self) -> np.ndarray:
        """That table once the eye is fully adapted, when it no longer depends on the scene."""
        return self.observer.threshold * _KNOT_THRESHOLDS

    def elevation(self, state: Values) -> float:
        """Log units by which thresholds are above this observer's adapted ones, averaged over the scene."""
        dark = state["bleached"] - log_threshold(state["populations"] / LN10)
        return self._over_scene(state, dark + timecourse.light_elevation(self._rise(state)))

    def lag(self, state: Values) -> float:
        """Log units by which the light that the eye is adapted to is above the scene's, on average."""
        level = state["populations"] / LN10
        is_bleached = state["bleached"] > log_threshold(level) + 0.02
        behind = np.where(is_bleached, equivalent_background(state["bleached"]) - level, 0)
        return self._over_scene(state, behind - self._rise(state))

    def wash(self, state: Values) -> np.ndarray:
        """The white that dazzle adds to each luminance, as a table.

        Departure: in the thesis, light adaptation acts through the tone curve, and so dims a picture that
        should dazzle (chapter 8). Chosen: here it adds 1 − 10^(−elevation/2) instead, which lowers contrast
        about as much. That fades out for rises under 1 log, or every passing cloud would fog the blacks.
        """
        rise = np.convolve(np.pad(self._rise(state), len(_NEIGHBOURS) // 2, "edge"), _NEIGHBOURS, "valid")
        elevation = timecourse.light_elevation(rise) * smoothstep(0.1, 1, rise)
        return np.maximum.accumulate(self._by_luminance(state, 1 - 10 ** (-elevation / 2)))
