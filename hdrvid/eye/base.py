"""The interface of an eye, with the optics and the light adaptation that all eyes share."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.eye.populations import Populations, distribution, log_tvi, veiled_cells
from hdrvid.eye.recovery import FastRecovery, Recovery
from hdrvid.eye.state import EyeState, Stimulus
from hdrvid.stages.filters.pyramid import NO_BLUR
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.vision.acuity import fitted_acuity, luminance_for_acuity, mipmap_level
from hdrvid.vision.maths import DARKEST, LN10, relax
from hdrvid.vision.observer import threshold_from_pelli_robson, with_loss
from hdrvid.vision.retina import pupil_diameter
from hdrvid.vision.thresholds import equivalent_background
from hdrvid.vision.timecourse import LIGHT_TAU, light_elevation
from hdrvid.vision.viewing import ViewingConditions

_FADE_STEP, _SHORTEST_FADE_STEP, _MOST_FADE_STEPS = 0.05, 0.01, 50
"""A fade is followed in steps of this much ln L, but of no fewer seconds, and in no more steps."""


class Eye(ABC):
    """An eye holds no state. `measure` gives a `Stimulus`, and `wait` and `see` advance an `EyeState`.

    `threshold_elevation` answers the question that its users have: by how much is the threshold raised now?
    """

    def __init__(self, viewing: ViewingConditions) -> None:
        self.viewing, self.observer = viewing, viewing.observer
        self.scatter = viewing.observer.scatter if viewing.glare else 0.0
        """K, the share of the light that becomes a veil."""
        self.contrast_loss = threshold_from_pelli_robson(self.observer.contrast_sensitivity)
        """The factor by which low vision raises a young eye's thresholds."""
        veils: tuple[Reduction, ...] = ("cell_veil",) if viewing.glare else ()
        self.reads: tuple[Reduction, ...] = ("cells", "ordered_luminance", *veils)
        """What `measure` takes from a scene, so that the device can have it ready."""
        self._recovery = FastRecovery() if viewing.fast else self._make_recovery()

    @abstractmethod
    def _make_recovery(self) -> Recovery:
        """This eye's own model of dark adaptation."""

    @abstractmethod
    def age_factor(self, ln_luminance: ArrayLike) -> np.ndarray:
        """The factor by which age raises the threshold on a background of this ln L."""

    def threshold_factor(self, ln_luminance: ArrayLike) -> np.ndarray:
        """The factor by which age and low vision together raise that threshold."""
        return with_loss(self.age_factor(ln_luminance), self.contrast_loss)

    def acuity(self, luminance: ArrayLike) -> np.ndarray:
        """The finest grating that is resolved at this luminance on the retina, in cycles per degree."""
        return np.minimum(fitted_acuity(luminance), self.observer.acuity_limit)

    def blur_levels(self, scene: Scene) -> np.ndarray:
        """The pyramid level that shows no more detail than is resolved (Mollis 2004, §5.4).

        There is one for each foveal cell, or a single 0 if all detail is resolved.
        """
        if self.viewing.acuity:
            cells, finest = veiled_cells(scene, self.scatter), scene.highest_sampling_rate / 2
            darkest = max(cells.item(cells.argmin()), DARKEST)
            if finest > self.observer.acuity_limit or darkest < luminance_for_acuity(finest):
                return mipmap_level(self.acuity(cells), scene.sampling_rates)
        return NO_BLUR

    def measure(self, scene: Scene) -> Stimulus:
        # The pupil responds to all the light that enters the eye, so this mean is arithmetic.
        cells = scene.within(scene.cell_luminance)
        pupil = pupil_diameter(max(float(cells.sum(dtype=float)) / len(cells), 0), self.observer.age)
        return Stimulus(Populations.of(distribution(scene, self.scatter)), scene.mean_luminance, pupil)

    def wait(self, state: EyeState, dt: float) -> EyeState:
        """The state after `dt` more seconds of the same frame. Only `see` makes its thresholds current."""
        tau = self.viewing.tau(LIGHT_TAU)
        level = relax(state.log_adaptation_level, state.populations.log_luminance, dt, tau)
        log_threshold, receptors = self._recovery.wait(state, dt)
        return EyeState(state.stimulus, log_threshold, level, receptors)

    def wait_through_fade(self, state: EyeState, end: Stimulus, dt: float) -> EyeState:
        """As `wait`, but the light moves evenly in log from that of the frame to `end`."""
        start = state.stimulus
        change = float(np.abs(end.populations.ln_luminance - start.populations.ln_luminance).max())
        count = max(math.ceil(min(change / _FADE_STEP, dt / _SHORTEST_FADE_STEP, _MOST_FADE_STEPS)), 1)
        for index in range(count):
            state = self.wait(self.see(state, start.toward(end, (index + 0.5) / count)), dt / count)
        return replace(state, stimulus=start)

    def see(self, state: EyeState | None, stimulus: Stimulus) -> EyeState:
        """The state in the instant that a frame appears. With no earlier state, the eye is fully adapted."""
        level = stimulus.populations.log_luminance if state is None else state.log_adaptation_level
        log_threshold, receptors = self._recovery.see(state, stimulus)
        return EyeState(stimulus, log_threshold, level, receptors)

    def threshold_elevation(
        self, state: EyeState, luminance: ArrayLike, direction: ArrayLike | None = None
    ) -> np.ndarray:
        """The log units by which the threshold is above this observer's adapted one.

        `luminance` is that of the background, in cd/m². `direction` has a unit vector for each luminance, in
        the input's axes, or is None for no place in particular. Populations adapt by their luminance alone,
        so the answer of both eyes is the same in every direction.
        """
        return np.add(*self.elevations(state, luminance))

    def elevations(self, state: EyeState, luminance: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The two parts of `threshold_elevation`: that of dark adaptation, and that of light adaptation."""
        populations, level = state.populations, np.log(np.maximum(luminance, DARKEST))
        dark, light = populations.pooled(level, state.dark_elevation, light_elevation(state.log_rise))
        # Beyond the scene's darkest and brightest, earlier light adds the same cd/m² to the threshold.
        nearest = np.clip(level, populations.ln_luminance[0], populations.ln_luminance[-1])
        ratio = 10 ** (log_tvi(nearest / LN10) - log_tvi(level / LN10))
        return np.log10(1 + np.maximum(10**dark - 1, 0) * ratio), light

    def threshold(self, state: EyeState, luminance: ArrayLike) -> np.ndarray:
        """The just noticeable difference of a brief flash on a background of this luminance, in cd/m²."""
        level = np.log(np.maximum(luminance, DARKEST))
        adapted = self.threshold_factor(level) * 10 ** log_tvi(level / LN10)
        return adapted * 10 ** self.threshold_elevation(state, luminance)

    def mean_elevation(self, state: EyeState) -> float:
        """The threshold elevation in log units, averaged over the scene."""
        return state.populations.mean(state.dark_elevation + light_elevation(state.log_rise))

    def mean_threshold(self, state: EyeState) -> float:
        """The just noticeable difference of a brief flash on the scene's log-average, in cd/m²."""
        populations = state.populations
        raised = populations.mean(light_elevation(state.log_rise))
        factor = float(self.threshold_factor(populations.ln_mean))
        return factor * populations.threshold_at_mean(state.log_threshold) * 10**raised

    @staticmethod
    def _log_lag(state: EyeState) -> np.ndarray:
        """The log units by which the luminance that each population is adapted to is above its own."""
        populations = state.populations
        is_raised = state.log_threshold > populations.log_adapted_threshold + 0.02
        behind = np.where(
            is_raised, equivalent_background(state.log_threshold) - populations.log_luminance, 0
        )
        return behind - state.log_rise

    def adaptation_luminance(self, state: EyeState, luminance: ArrayLike) -> np.ndarray:
        """The luminance to which the eye is adapted where the scene has this one, in cd/m²."""
        level = np.log(np.maximum(luminance, DARKEST))
        return np.exp(level) * 10 ** state.populations.pooled(level, self._log_lag(state))[0]

    def mean_adaptation_luminance(self, state: EyeState) -> float:
        """The luminance to which the eye is adapted, over the whole scene, in cd/m²."""
        return state.stimulus.mean_luminance * 10 ** state.populations.mean(self._log_lag(state))
