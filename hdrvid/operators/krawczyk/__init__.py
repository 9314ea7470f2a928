"""Krawczyk, Myszkowski and Seidel (2005): photographic tone mapping with perceptual effects."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import floats
from hdrvid.operators import base
from hdrvid.operators.base import Operator
from hdrvid.operators.holding import Power, as_shown
from hdrvid.operators.krawczyk.reference import show_krawczyk
from hdrvid.operators.parameters import number, option
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.acuity import fitted_acuity
from hdrvid.vision.colour import rod_sensitivity
from hdrvid.vision.glare import pupil_diameter, scatter_beyond
from hdrvid.vision.maths import log_average, relax

# Eq. 4: the Gaussians are exp(−r²/s²), so their standard deviation is s/√2.
_FIRST_WIDTH, _GROWTH = 1 / (2 * math.sqrt(2)), 1.6
_WIDEST_GLARE = 8
"""Chosen: degrees. The little light that scatters farther is spread this far."""
_KNOT_ACUITY = fitted_acuity(KNOTS)


def automatic_key(luminance: float) -> float:
    """Eq. 11."""
    return 1.03 - 2 / (2 + math.log10(luminance + 1))


def _scale_of(width: ArrayLike) -> np.ndarray:
    """The scale, counted from 0 and with a fraction, whose Gaussian has this s in pixels."""
    return np.log(np.asarray(width) / _FIRST_WIDTH) / math.log(_GROWTH)


@dataclass(frozen=True)
class Parameters:
    key: float = option(
        0.0, number(0, 1), "How bright the picture is; 0 takes it from the luminance (eq. 11)."
    )
    scales: int = option(
        8, number(2, 12, whole=True), "Scales of the pyramid. More allow wider blur and dodging."
    )
    tolerance: float = option(
        0.05, number(0.001, 1), "How much two scales may differ in dodging and burning. More gives halos."
    )


class Krawczyk(Operator):
    name = "krawczyk"
    source = "Krawczyk, Myszkowski and Seidel 2005"
    description = "A pleasing photograph, with dodging and burning, bloom, and blur and blue at night."
    Parameters = Parameters
    reads = ("sample_luminance",)
    honours = base.GLARE | base.ACUITY | base.TIME_CONSTANTS | base.LENS | base.MEMORY

    def measure(self, scene: Scene) -> Values:
        samples = scene.sample_luminance
        return {"luminance": log_average(samples[scene.inside(samples)])}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        if state is None:
            return {**summary, "adapted": summary["luminance"]}
        rods = float(rod_sensitivity(state["luminance"]))
        tau = 0.4 * self.observer.rod_slowing * rods + 0.1 * self.observer.cone_slowing * (1 - rods)  # eq. 12
        adapted = relax(state["adapted"], state["luminance"], dt, self.viewing.tau(tau))
        return self.holding(state, {**summary, "adapted": adapted}, adapted=Power(1.5))  # bloom is steeper

    def _spread(
        self, scene: Scene, widths: np.ndarray, adapted: float
    ) -> tuple[np.ndarray, dict[float, float]]:
        """The glare map: for each step from scale to scale its share, and the skirt beyond the last.

        Departure: the paper takes the one scale that is nearest to eq. 10. That is a few pixels wide, and
        lacks the skirt of eq. 10, which is the glow. Here the scales are mixed to match it.
        """
        first = max(2 * widths[-1], 4)
        widest = min(_WIDEST_GLARE * scene.pixels_per_degree, max(scene.width, scene.height))
        skirt = first * 2.0 ** np.arange(max(math.ceil(math.log2(widest / first)), 0) + 1)
        every = np.concatenate([widths, skirt])
        between = np.sqrt(every[1:] * every[:-1]) / scene.pixels_per_degree
        beyond = scatter_beyond(between, float(pupil_diameter(adapted)))
        strides, tail = beyond[: len(widths)], beyond[len(widths) - 1 :]
        weights = -np.diff(tail, append=0) / tail[0]
        return strides, dict(zip((skirt / math.sqrt(2)).tolist(), weights.tolist(), strict=True))

    def render(self, scene: Scene, state: Values) -> Shading:
        adapted, scales = float(as_shown(state)["adapted"]), self.parameters.scales
        key = self.parameters.key or automatic_key(adapted)
        widths = _FIRST_WIDTH * _GROWTH ** np.arange(scales)
        glare = self.observer.straylight if self.viewing.glare else 0.0
        strides, skirt = self._spread(scene, widths, adapted) if glare else (np.zeros(scales), None)
        stack = scene.blurs((widths[1:] / math.sqrt(2)).tolist(), skirt)
        # A pixel's choice of scale may flip at the least change, so that does not go by the held value.
        damping = 2**8 * key / widths**2 * (float(state["adapted"]) / adapted)
        dodging = (key / max(adapted, 1e-12), floats(damping), self.parameters.tolerance)

        acuity = np.minimum(_KNOT_ACUITY, self.observer.acuity_limit)
        acuity_scale = _scale_of(scene.pixels_per_degree / (1.86 * acuity)) * self.viewing.acuity  # eq. 9
        effects = (floats(acuity_scale), floats(strides), glare, self.viewing.color_loss)
        return Shading(show_krawczyk, (scene.light, *stack, scales, *dodging, *effects))

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        acuity = np.minimum(fitted_acuity(scene.cell_luminance), self.observer.acuity_limit)
        return {"adaptation": state["adapted"], **({"acuity": acuity} if self.viewing.acuity else {})}
