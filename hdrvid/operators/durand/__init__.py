"""Durand and Dorsey (2000): Ferwerda's threshold matching, with quick adaptation, flares and blur.

The paper renders 3D geometry, and knows its lamps and their colour. Here the frame stands in for both.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.operators import base
from hdrvid.operators.base import Operator
from hdrvid.operators.durand.flare import flared
from hdrvid.operators.holding import Power, as_shown
from hdrvid.operators.parameters import Kind, choice, number, option
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.filters.seam import across_seam
from hdrvid.stages.matrix import through
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import veil_field, veiled
from hdrvid.state import Values
from hdrvid.vision.acuity import tabulated_acuity
from hdrvid.vision.colour import BLUE_SHIFT, ROD_LUMINANCE, weigh
from hdrvid.vision.glare import WIDE_SKIRT, flare_weights, pupil_diameter
from hdrvid.vision.maths import DARKEST, log_average, ramp, relax, smoothstep
from hdrvid.vision.thresholds import cone_threshold, rod_threshold

_CONE_TAU, _ROD_TAU, _CHROMA_TAU = 0.1, 0.4, 5.0
_HELD = {"gains": Power(1.5), "levels": Power(4.0), "adapted_white": Power(8.0)}
"""The levels act only on the rods' part, the blur and the flares."""


def mesopic_factor(rod_level: float) -> float:
    """k, the rods' part in vision (eq. 4)."""
    return max((100 - 0.25 * rod_level) / (100 + rod_level), 0)


def ferwerda_factor(level: float) -> float:
    """Ferwerda's own k (§3.1). It is clamped before it is squared, or it would rise again by day."""
    return float(ramp(10, 0.01, level / 2)) ** 2


def metering_weights(kind: str, columns: int, rows: int, aspect: float) -> np.ndarray:
    """How much each point of a grid counts toward the adaptation level (§4.2)."""
    x = ((np.arange(columns) + 0.5) / columns - 0.5) * min(aspect, 1)
    y = ((np.arange(rows) + 0.5) / rows - 0.5) / max(aspect, 1)
    squared = x**2 + y[:, None] ** 2
    # Radii are in units of the longer side. "centre" puts 75 % of a Gaussian's weight within 12 mm of
    # a 36 mm frame. Chosen: the spot is a fifth of that.
    centre = (6 / 36) ** 2 / math.log(4)
    return np.exp(-squared / {"uniform": math.inf, "centre": centre, "spot": centre / 25}[kind]) + 1e-30


def estimate_illuminant(rgb: np.ndarray) -> np.ndarray:
    """The colour of the light, at luminance 1, from the brightest twentieth of the cells in `rgb`.

    The mean colour would turn a red room grey (Figure 3). Chosen: a colour purer than candlelight is
    that of an object or a signal lamp, and counts as white.
    """
    level = weigh(rgb)
    if level.max() <= 0:
        return np.ones(3)
    lower, upper = np.quantile(level, [0.9, 0.98])
    weights = ramp(lower * 0.999, upper + 1e-30, level) + (level == level.max()) * 1e-3
    colour = (rgb / np.maximum(level, 1e-30) * weights).sum(axis=1) / weights.sum()
    believable = smoothstep(0.04, 0.12, colour.min()) * smoothstep(0.55, 0.7, colour[1])
    return 1 + (colour / weigh(colour) - 1) * believable * smoothstep(0.35, 0.6, colour[0])


def _parse_illuminant(value: Any) -> Any:
    if value == "auto":
        return value
    parts = value.replace(":", ",").split(",") if isinstance(value, str) else value
    red, green, blue = map(number(0.001, 1000).parse, parts)
    return red, green, blue


@dataclass(frozen=True)
class Parameters:
    metering: str = option(
        "centre", choice("uniform", "centre", "spot"), "Where the adaptation level is taken."
    )
    illuminant: Any = option(
        "auto",
        Kind(_parse_illuminant, "auto, or R,G,B above 0", "COLOUR"),
        "The colour of the light, which the eye discounts; auto takes it from the brightest regions.",
    )
    chromatic: Any = option(
        "auto",
        Kind(
            lambda value: value if value == "auto" else number(0, 1).parse(value),
            "auto, or a number from 0 to 1",
            "X",
        ),
        "How fully the eye discounts the illuminant; the paper has 1. auto is 1 if that is given, else 0.2.",
    )
    mesopic: str = option("walraven", choice("walraven", "ferwerda"), "The formula for the rods' part, k.")
    blue_shift: float = option(1.0, number(0, 4), "How blue the night is: 0 is grey, 1 is Hunt's hue.")
    source_ratio: float = option(
        50.0, number(1, 1e6), "Light above this many times the adaptation level is a source, and flares."
    )


class Durand(Operator):
    name = "durand"
    source = "Durand and Dorsey 2000"
    description = (
        "A walk through a scene: one exposure that adapts in a moment, flares on lamps, blue nights."
    )
    Parameters = Parameters
    reads = ("samples",)
    honours = frozenset({"display_max"}).union(
        base.THRESHOLDS, base.GLARE, base.ACUITY, base.TIME_CONSTANTS, base.LENS, base.MEMORY
    )

    def measure(self, scene: Scene) -> Values:
        samples = scene.samples
        inside = scene.inside(samples)
        grid = (samples.shape[2], samples.shape[1], scene.width / scene.height)
        weights = metering_weights(self.parameters.metering, *grid)
        if scene.view.wraps and self.parameters.metering == "centre":
            # A whole panorama has a horizon, but no centre.
            weights = np.broadcast_to(weights.mean(axis=1, keepdims=True), weights.shape)
        weights = weights[inside]
        cones = weigh(samples)[inside]
        # A colour outside Rec. 709 can still be negative to the rods, and is not blacker than black.
        rods = np.maximum(weigh(samples, ROD_LUMINANCE)[inside], 0.01 * cones)
        levels = np.array([log_average(cones, weights), log_average(rods, weights)])

        if self.parameters.illuminant == "auto":
            white = estimate_illuminant(scene.cells[:, scene.inside(scene.cells)])
        else:
            white = np.array(self.parameters.illuminant) / weigh(np.array(self.parameters.illuminant))
        return {"levels": levels, "white": white}

    def _steady_gains(self, levels: np.ndarray) -> np.ndarray:
        """m for cones and rods: the display's threshold over the scene's (§3.1)."""
        thresholds = np.array([cone_threshold(levels[0]), rod_threshold(levels[1])])
        return cone_threshold(self.viewing.display_max / 2) / (self.observer.threshold * thresholds)

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        if state is None:
            return {
                **summary,
                "gains": self._steady_gains(summary["levels"]),
                "adapted_white": summary["white"],
            }
        taus = _CONE_TAU * self.observer.cone_slowing, _ROD_TAU * self.observer.rod_slowing
        steady = self._steady_gains(state["levels"])
        gains = [relax(state["gains"][i], steady[i], dt, self.viewing.tau(tau)) for i, tau in enumerate(taus)]
        white = relax(state["adapted_white"], state["white"], dt, self.viewing.tau(_CHROMA_TAU))
        return self.holding(state, {**summary, "gains": np.array(gains), "adapted_white": white}, **_HELD)

    @property
    def _chromatic(self) -> float:
        """Departure: the paper knows its lamps, and discounts them fully. An estimate may be a blue sky or a
        sunlit leaf, and a photograph has been balanced already, so that is trusted only a little (chosen).
        """
        if self.parameters.chromatic != "auto":
            return self.parameters.chromatic
        return 0.2 if self.parameters.illuminant == "auto" else 1.0

    def _matrix(self, state: Values) -> np.ndarray:
        """Eq. 6, whose green is misprinted upside down."""
        (cone_gain, rod_gain), (cone_level, rod_level) = state["gains"], state["levels"]
        k = (
            mesopic_factor(rod_level)
            if self.parameters.mesopic == "walraven"
            else ferwerda_factor(cone_level)
        )
        balance = np.diag(state["adapted_white"] ** -self._chromatic)
        if self.viewing.color_loss:
            rods = np.outer(np.array(BLUE_SHIFT) ** self.parameters.blue_shift, ROD_LUMINANCE)
        else:
            rods = balance * sum(ROD_LUMINANCE)
        return (cone_gain * balance + k * rod_gain * rods) / self.viewing.display_max

    def _acuity(self, rod_level: float) -> float:
        return min(float(tabulated_acuity(rod_level)), self.observer.acuity_limit)

    def _blur(self, scene: Scene, rod_level: float) -> float:
        """The standard deviation in pixels of the Gaussian a²·exp(−π(ar)²) of eq. 10 and 11."""
        a = 1.86 * self._acuity(rod_level) / scene.pixels_per_degree
        return float(ramp(1.1, 1, a)) / (a * math.sqrt(2 * math.pi))

    def render(self, scene: Scene, state: Values) -> Shading:
        state = as_shown(state)
        light, (cone_level, rod_level) = scene.light, state["levels"].tolist()
        if self.viewing.glare:
            weights = flare_weights(
                float(pupil_diameter((cone_level + rod_level) / 2)), self.observer.straylight
            )
            threshold = self.parameters.source_ratio * max(cone_level, DARKEST)
            flare = partial(
                flared,
                scene.backend,
                pixels_per_degree=scene.pixels_per_degree,
                threshold=threshold,
                weights=weights,
                finer=scene.finer,
            )
            light = across_seam(scene.backend, light, scene.margin(90 * scene.pixels_per_degree), flare)
            if (beyond := scene.beyond(threshold)) is not None:  # which reaches the view by the wide skirt
                field = veil_field(scene.backend, beyond, scene.width, False)
                light = veiled(scene.backend, light, field, 1.0, float(weights[2] * WIDE_SKIRT))
        if self.viewing.acuity and (sigma := self._blur(scene, rod_level)) > 0.2:
            light = scene.blurred(light, sigma)
        return through(light, self._matrix(state), keep_hue=True)

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        """The threshold is the one to which the cones' gain is matched at this moment."""
        return {
            "threshold": cone_threshold(self.viewing.display_max / 2) / state["gains"][0],
            **({"acuity": self._acuity(state["levels"][1])} if self.viewing.acuity else {}),
            "curve": base.curve_points(KNOTS * weigh(self._matrix(state).sum(axis=1))),
        }
