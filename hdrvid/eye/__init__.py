"""An observer's eye: its veil, its acuity, and its thresholds as they recover.

Mollis (2004) gives a time course to each bin of the histogram. A bin at a fixed luminance never sees a
change, and bins spread from minimum to maximum all move when one bright patch appears (§7.5). So the
state here belongs to populations: the 100 quantiles of the scene. A luminance has the state of its rank.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.eye import histogram
from hdrvid.eye.recovery import adapted_thresholds, log_threshold, recovery_for
from hdrvid.stages.curves import LN_KNOTS
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.state import Values
from hdrvid.vision import timecourse
from hdrvid.vision.acuity import fitted_acuity, mipmap_level
from hdrvid.vision.glare import YOUNG_SCATTER
from hdrvid.vision.maths import DARKEST, relax, smoothstep
from hdrvid.vision.observer import NORMAL_SCORE, threshold_from_pelli_robson
from hdrvid.vision.retina import pupil_diameter
from hdrvid.vision.thresholds import equivalent_background
from hdrvid.vision.viewing import ViewingConditions

LN10 = math.log(10)
_KNOT_THRESHOLDS = 10 ** log_threshold(LN_KNOTS / LN10)
_DAY_POWER = 0.375
"""Chosen: the power of the age factor by day, which makes that of 75 years 1.6."""
_BIN = 0.25
"""In ln L."""


def daylight(ln_luminance: ArrayLike) -> np.ndarray:
    """Chosen: how far age acts as it does by day, from 0 at 0.01 cd/m² to 1 at 10."""
    return smoothstep(-2, 1, np.divide(ln_luminance, LN10))


def rise(state: Values) -> np.ndarray:
    """How far each population is above what it is adapted to. All below the rods' floor is one level."""
    return np.maximum(state["populations"] / LN10 - np.maximum(state["followed"], -3.94), 0)


def by_luminance(state: Values, values: np.ndarray) -> np.ndarray:
    """A value for each population, as a table over luminance."""
    return np.interp(LN_KNOTS, state["populations"], values)


def elevation_at(state: Values, luminance: ArrayLike) -> np.ndarray:
    """Log units by which the threshold on a background of this luminance is above the adapted one."""
    # Populations of one luminance may differ in their past, so they are pooled in narrow bins.
    levels = state["populations"]
    place = (levels - levels[0]) / _BIN
    lower = place.astype(int)
    bins, shares = np.concatenate([lower, lower + 1]), np.concatenate([lower + 1 - place, place - lower])
    weights = np.bincount(bins, shares)
    filled = np.flatnonzero(weights)
    pooled = (
        np.bincount(bins, shares * np.tile(values, 2))[filled] / weights[filled]
        for values in (state["bleached"] - adapted_thresholds(state), timecourse.light_elevation(rise(state)))
    )
    level = np.log(np.maximum(luminance, DARKEST))
    dark, light = (np.interp(level, levels[0] + _BIN * filled, values) for values in pooled)
    # Beyond the scene's darkest and brightest, what earlier light adds to the threshold stays the same.
    ratio = 10 ** (log_threshold(np.clip(level, levels[0], levels[-1]) / LN10) - log_threshold(level / LN10))
    return np.log10(1 + np.maximum(10**dark - 1, 0) * ratio) + light


class Tone(NamedTuple):
    """What a tone curve is made from."""

    summary: Values
    jnd: np.ndarray
    """The one that limits a picture's contrast, as a table."""
    scene_jnd: float
    """The one that sets its exposure."""


class Eye:
    """Its state is the summary of the frame in view, the arrays of its `Recovery`, and for each population
    `followed`: the log luminance that light adaptation has reached.

    An eye that is not the young one also has in its summary that of the `young` eye, and in both the
    `retinal` luminances, so that their pictures' brightness can be compared.
    """

    def __init__(self, viewing: ViewingConditions) -> None:
        self.viewing, self.observer = viewing, viewing.observer
        self.scatter = viewing.observer.scatter if viewing.glare else 0.0
        self._recovery = recovery_for(viewing)
        self._knot_factors = self._age_factor(LN_KNOTS, _DAY_POWER)
        is_young = self.observer.age_factor == self.observer.straylight == 1
        self._is_aged = not (is_young or viewing.is_thesis)
        veils: tuple[Reduction, ...] = ("cell_veil", "sample_veil") if self._is_aged else ("cell_veil",)
        self.reads: tuple[Reduction, ...] = ("cells", "samples", *veils * viewing.glare)
        self._low_vision = threshold_from_pelli_robson(self.observer.contrast_sensitivity)

    @staticmethod
    def _veiled_luminance(scene: Scene, scatter: float) -> np.ndarray:
        """(1 − K)·L + K·V in each cell."""
        cells = scene.cell_luminance
        if not scatter:
            return cells
        return scene.cached(
            ("veiled", scatter), None, lambda: (1 - scatter) * cells + scatter * scene.cell_veil
        )

    @staticmethod
    def _retinal(scene: Scene, scatter: float) -> np.ndarray:
        """Quantiles of ln L over single pixels with their veil, which is what a picture shows."""
        pixels = scene.sample_luminance
        if scatter:
            pixels = (1 - scatter) * pixels + scatter * scene.sample_veil
        return histogram.quantiles(scene.within(pixels))

    def blur_levels(self, scene: Scene) -> np.ndarray:
        """The pyramid level that shows no more detail than is resolved, for each cell or for all (§5.4)."""
        if self.viewing.acuity:
            cells, rates = self._veiled_luminance(scene, self.scatter), scene.sampling_rates
            if self._blur_level(cells.min(), rates.max()):
                return self._blur_level(cells, rates)
        return np.zeros((1, 1), np.float32)

    def _blur_level(self, luminance: np.ndarray, sampling_rate: np.ndarray) -> np.ndarray:
        return mipmap_level(np.minimum(fitted_acuity(luminance), self.observer.acuity_limit), sampling_rate)

    @property
    def faintest_contrast(self) -> float:
        """The contrast under which low vision loses detail, or 0. The thesis's eye only dims the picture."""
        score = self.observer.contrast_sensitivity
        return 10**-score if score < NORMAL_SCORE and not self.viewing.is_thesis else 0.0

    def measure(self, scene: Scene) -> Values:
        samples = scene.within(scene.sample_luminance)
        # The pupil answers to all the light that enters the eye, so its mean is arithmetic.
        cells = scene.within(scene.cell_luminance)
        light = max(float(cells.sum(dtype=float)) / len(cells), 0)
        summary = {
            **histogram.summarise(scene.within(self._veiled_luminance(scene, self.scatter)), samples),
            "luminance": scene.mean_luminance,
            "pupil": pupil_diameter(light, self.observer.age),
        }
        if self._is_aged:
            scatter = YOUNG_SCATTER * self.viewing.glare
            young = histogram.summarise(scene.within(self._veiled_luminance(scene, scatter)), samples)
            summary["young"] = {**young, "retinal": self._retinal(scene, scatter)}
            summary["retinal"] = self._retinal(scene, self.scatter)
        return summary

    def wait(self, state: Values, dt: float) -> Values:
        """The state after `dt` more seconds of the same frame. It is fit only to `see` the next."""
        tau = self.viewing.tau(timecourse.LIGHT_TAU)
        followed = relax(state["followed"], state["populations"] / LN10, dt, tau)
        return {**state, **self._recovery.wait(state, dt), "followed": followed}

    def see(self, state: Values | None, summary: Values) -> Values:
        """The state in the instant that a new frame appears; fully adapted if there was none."""
        followed = summary["populations"] / LN10 if state is None else state["followed"]
        return {**summary, **self._recovery.see(state, summary), "followed": followed}

    @staticmethod
    def _over_scene(state: Values, values: np.ndarray) -> float:
        """The mean of a value for each population.

        The population at the scene's log-average would not do: in a scene of two levels it lies in the
        gap between them, and flips from one to the other.
        """
        lit = values[histogram.is_lit(state)]
        return float(lit.sum() / len(lit) if len(lit) else values.mean())

    def _age_factor(self, ln_luminance: ArrayLike, by_day: float) -> np.ndarray:
        """The thesis measured its factor in the dark, and applies it in any light.

        For the retina its power falls from 1 to `by_day`.
        """
        day = daylight(ln_luminance) * (not self.viewing.is_thesis)
        return self.observer.age_factor ** (1 + (by_day - 1) * day)

    def _young_jnds(self, state: Values) -> tuple[np.ndarray, float]:
        """A young eye's JND in this state, but for light adaptation: as a table, and at the log-average."""
        steady = adapted_thresholds(state)
        table = _KNOT_THRESHOLDS + by_luminance(state, 10 ** state["bleached"] - 10**steady)
        return table, 10 ** float(
            log_threshold(state["mean"] / LN10) + self._over_scene(state, state["bleached"] - steady)
        )

    def tone(self, state: Values) -> Tone:
        """In the thesis both JNDs are the observer's own, so any loss dims the picture.

        For the retina, age dims it only at night, and low vision does not: that takes detail away instead.
        """
        table, at_mean = self._young_jnds(state)
        loss = self._low_vision if self.viewing.is_thesis else 1
        return Tone(
            state,
            loss * self._knot_factors * table,
            loss * float(self._age_factor(state["mean"], 0)) * at_mean,
        )

    def as_if_young(self, state: Values) -> Tone:
        """That of an eye that is as far from adapted as this one, and as dimmed
        by age, but has a young eye's veil and contrast."""
        young = state["young"]
        raised = state["bleached"] - adapted_thresholds(state)
        table, at_mean = self._young_jnds({**young, "bleached": adapted_thresholds(young) + raised})
        return Tone(young, table, float(self._age_factor(state["mean"], 0)) * at_mean)

    def jnd_at_mean(self, state: Values) -> float:
        """The just noticeable difference at this moment, on the scene's log-average."""
        raised = self._over_scene(state, timecourse.light_elevation(rise(state)))
        by_age = float(self._age_factor(state["mean"], _DAY_POWER))
        return self._low_vision * by_age * self._young_jnds(state)[1] * 10**raised

    def elevation(self, state: Values) -> float:
        """Log units by which thresholds are above this observer's adapted ones, averaged over the scene."""
        dark = state["bleached"] - adapted_thresholds(state)
        return self._over_scene(state, dark + timecourse.light_elevation(rise(state)))

    def lag(self, state: Values) -> float:
        """Log units by which the light that the eye is adapted to is above the scene's, on average."""
        level = state["populations"] / LN10
        is_bleached = state["bleached"] > log_threshold(level) + 0.02
        behind = np.where(is_bleached, equivalent_background(state["bleached"]) - level, 0)
        return self._over_scene(state, behind - rise(state))
