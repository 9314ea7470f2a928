"""Mollis (2004): Ward's histogram adjustment with glare, acuity and colour loss, over time and with age."""

from functools import partial
from typing import Any

import numpy as np

from hdrvid.devices.backend import floats
from hdrvid.eye import Eye, daylight
from hdrvid.eye.low_vision import without_faint_detail
from hdrvid.operators import base
from hdrvid.operators.base import Operator
from hdrvid.operators.mollis import dazzle, stabilisation
from hdrvid.operators.mollis.curve import ToneCurves, brightness, with_brightness
from hdrvid.operators.mollis.reference import EXPOSURE, NO_DAZZLE, WASH, show_mollis
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.filters import pyramid
from hdrvid.stages.filters.seam import across_seam
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.stages.veil import veil_field, veiled
from hdrvid.state import Values
from hdrvid.vision.viewing import ViewingConditions

_NO_VEIL = np.zeros((3, 1, 1), np.float32)


class Mollis(Operator):
    name = "mollis"
    source = "Mollis 2004"
    description = "What can be seen: glare, acuity, colour loss, dazzle, slow dark adaptation, and age."
    honours = frozenset({"eye", "rod_cone_break", "display_max", "display_range"}).union(
        base.THRESHOLDS, base.GLARE, base.ACUITY, base.TIME_CONSTANTS, base.LENS, base.MEMORY
    )
    uses_eye = True

    def __init__(self, parameters: Any, viewing: ViewingConditions) -> None:
        super().__init__(parameters, viewing)
        self.eye, self._curves = Eye(viewing), ToneCurves(viewing)

    def _curves_for(self, *states: Values) -> list[np.ndarray]:
        days = [float(daylight(seen["mean"])) if "young" in seen else 0.0 for seen in states]
        as_if_young = [self.eye.as_if_young(seen) for seen, day in zip(states, days, strict=True) if day]
        curves = self._curves([*map(self.eye.tone, states), *as_if_young])
        young = iter(curves[len(states) :])
        # An older eye's veil and ceilings would brighten noon by up to 40 codes. By day age is to cost
        # contrast and nothing else, so the exposure is set to give the young eye's brightness.
        return [
            with_brightness(curve, seen["retinal"], brightness(next(young), seen["young"]["retinal"]), day)
            if day
            else curve
            for curve, seen, day in zip(curves, states, days, strict=False)
        ]

    def measure(self, scene: Scene) -> Values:
        return {}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        waited, seen = summary["eye_before"], summary["eye"]
        if state is None:
            (curve,) = self._curves_for(seen)
            return {"curve": curve, "carry": np.zeros_like(curve)}

        shift, changed, brightened = stabilisation.change_of_light(waited, seen)
        curve, expected = self._curves_for(seen, self.eye.see(waited, brightened))
        carry = stabilisation.release(state["carry"], state["curve"], waited["populations"], dt)
        return {"curve": curve, "carry": stabilisation.take_up(carry, expected, curve, shift, changed)}

    def _optics(self, scene: Scene) -> tuple[Any, ...]:
        """The last kernel's arguments for the light, its blur and its veil. It blurs too, where it can."""
        backend, light, levels = scene.backend, scene.source, self.eye.blur_levels(scene)
        scatter, threshold = self.eye.scatter, self.eye.faintest_contrast
        field = scene.veil_field() if scatter else veil_field(backend, _NO_VEIL, scene.width, False)
        if threshold or (scene.view.wraps and levels.any()):
            light, levels = scene.softened(scene.light, levels), np.zeros((1, 1))
            if threshold:
                # Faint detail is judged on the retina, so the veil cannot wait for that kernel either.
                light, scatter = veiled(backend, light, field, 1 - scatter, scatter), 0.0
                fade = partial(without_faint_detail, backend, threshold=threshold)
                light = across_seam(backend, light, scene.margin(scene.width / 4), fade)
        blur = pyramid.mipmap(backend, light, levels)
        return light, *((blur.coarser, blur.levels, True) if blur else (field, field, False)), field, scatter

    def render(self, scene: Scene, state: Values) -> Shading:
        curve = stabilisation.apply(state["curve"], state["carry"])
        if self.viewing.is_thesis:
            table = dazzle.wash(state["eye"])
            kind = WASH if table.any() else NO_DAZZLE
        else:
            curve, table = dazzle.over_exposed(curve, state["eye"])
            kind = EXPOSURE if table[-1] > 1 else NO_DAZZLE
        tone = (floats(curve / KNOTS), floats(table), kind)
        return Shading(show_mollis, (*self._optics(scene), self.viewing.color_loss, *tone))
