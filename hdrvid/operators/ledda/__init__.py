"""Ledda, Santos and Chalmers (2004): a retina whose every point adapts on its own, over minutes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.devices.backend import Image, floats
from hdrvid.operators import base
from hdrvid.operators.base import Operator
from hdrvid.operators.holding import Power, as_shown
from hdrvid.operators.ledda.bilateral import bilateral
from hdrvid.operators.ledda.reference import (
    ALPHA,
    STATE_PLANES,
    adapt_receptors,
    receptor_levels,
    show_ledda,
    start_receptors,
    with_rod_sigma,
)
from hdrvid.operators.parameters import number, option
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.filters import resample
from hdrvid.stages.filters.seam import across_seam
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values
from hdrvid.vision.colour import ROD_LUMINANCE
from hdrvid.vision.maths import DARKEST, relax, smoothstep
from hdrvid.vision.timecourse import FAST_TAU

# Chosen: the paper puts β between 5.83 and 2 without saying whose is which, and has lost the rods' ρ.
# With 2 for the rods, they give back all that the cones lose at dusk, and the picture is flat.
_CONE_BETA, _ROD_BETA = 5.83, 4.0
_CONE_RHO, _ROD_RHO = 20.0, 2.0
_CONE_MINUTES, _ROD_MINUTES = 10, 40
_WHITE_TAU = 0.5

# The mesopic map (eq. 11), by the cones' steady σ, from which the adaptation level follows.
_CONE_SHARE = floats(smoothstep(-2, 0.6, np.log10(KNOTS / _CONE_BETA) / ALPHA))


@dataclass(frozen=True)
class Parameters:
    radius: float = option(
        2.0,
        number(0.5, 25, "% of the longer side"),
        "The standard deviation of the area that adapts together.",
    )
    tolerance: float = option(
        0.15, number(0.05, 0.5), "The contrast at which that area ends: σ_g over the pixel's luminance."
    )
    display_adaptation: float = option(
        40.0, number(1, 1000, "cd/m²"), "What the viewer of the display is adapted to. More is brighter."
    )
    exposure: float = option(
        60.0, number(0, 2400, "s"), "How long the first frame has been in view. More slows dark adaptation."
    )


class Ledda(Operator):
    name = "ledda"
    source = "Ledda, Santos and Chalmers 2004"
    description = "A fixed gaze: rods and cones adapt at each point, over minutes, and leave afterimages."
    Parameters = Parameters
    reads = ("sample_luminance",)
    honours = base.TIME_CONSTANTS | base.LENS | base.MEMORY | {"display_max"}
    pixel_state = True

    def _receptors(self) -> np.ndarray:
        """For cones and rods: β, 1 / the unit of t in eq. 14, the end of that t, and log₂ ρ of eq. 15.

        Departure: with t in seconds, eq. 14 is over in two, while the text describes minutes. So t
        counts minutes, from 1. The rods do not wait for the cones, where the printed formula has a pole.
        """
        cones, rods = self.observer.cone_slowing, self.observer.rod_slowing
        return floats(
            [
                [_CONE_BETA, 1 / (60 * cones), 1 + _CONE_MINUTES, math.log2(_CONE_RHO)],
                [_ROD_BETA, 1 / (60 * rods), 1 + _ROD_MINUTES, math.log2(_ROD_RHO)],
            ]
        )

    def measure(self, scene: Scene) -> Values:
        levels = scene.backend.run(
            receptor_levels, (2, scene.height, scene.width), scene.light, floats(ROD_LUMINANCE)
        )
        sigma = max(self.parameters.radius / 100 * max(scene.width, scene.height), 1)
        smooth = partial(bilateral, scene.backend, sigma=sigma, tolerance=self.parameters.tolerance)
        adaptation = across_seam(scene.backend, levels, scene.margin(3 * sigma), smooth)
        samples = scene.sample_luminance
        bright = max(float(np.quantile(samples[scene.inside(samples)], 0.995)), DARKEST)
        return {"backend": scene.backend, "adaptation": adaptation, "bright": math.log(bright)}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        backend, adaptation, bright = summary["backend"], summary["adaptation"], summary["bright"]
        shape = (STATE_PLANES, adaptation.height, adaptation.width)
        # The size changes when a picture grows into its letterbox bars.
        if state is None or state["retina"].shape != shape:
            retina = backend.run(
                start_receptors, shape, adaptation, self._receptors(), self.parameters.exposure
            )
            return {"retina": retina, "bright": bright, "smooth_bright": bright, "rod_beta": _ROD_BETA}
        before = state["retina"]
        if not isinstance(before, Image):  # it was saved, perhaps by a release with another β
            before = backend.upload(with_rod_sigma(before, _ROD_BETA / state["rod_beta"]))
        fast = math.exp(-dt / FAST_TAU) if self.viewing.fast else -1.0
        retina = backend.run(adapt_receptors, shape, before, adaptation, self._receptors(), float(dt), fast)
        smooth = relax(state["smooth_bright"], state["bright"], dt, self.viewing.tau(_WHITE_TAU))
        own = {"retina": retina, "bright": bright, "smooth_bright": smooth, "rod_beta": _ROD_BETA}
        return self.holding(state, own, smooth_bright=Power(1 - ALPHA, is_log=True))

    def render(self, scene: Scene, state: Values) -> Shading:
        display_sigma = _CONE_BETA * self.parameters.display_adaptation**ALPHA
        # Departure: the model passes 100 cd/m² for anything above 770, so a sunlit scene would be blank.
        # When the brightest half per cent would clip, the picture is dimmed to fit.
        ln_bright = float(as_shown(state)["smooth_bright"])
        brightest = display_sigma / _CONE_BETA * math.exp((1 - ALPHA) * ln_bright)
        gain = display_sigma / max(self.viewing.display_max, brightest)
        arguments = (state["retina"], _CONE_SHARE, floats(ROD_LUMINANCE), gain, self.viewing.color_loss)
        return Shading(show_ledda, (scene.light, *arguments))

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        """The adaptation is the luminance to which each cell's cones are adapted, by the inverse of eq. 5."""
        rows, columns = scene.cell_luminance.shape
        sigma = scene.backend.download(
            resample.resize(scene.backend, state["retina"], columns, rows, resample.box)
        )[0]
        return {"adaptation": (sigma / _CONE_BETA) ** (1 / ALPHA)}
