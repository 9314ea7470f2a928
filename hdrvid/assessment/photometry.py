"""What a light meter would read of a frame. Each reading is made once, however many observers there are."""

import math
from dataclasses import dataclass

from hdrvid.assessment import discomfort
from hdrvid.assessment.regions import Region
from hdrvid.assessment.sums import AHEAD, Light, Patch
from hdrvid.assessment.visibility import Reading
from hdrvid.stages.scene import Scene
from hdrvid.state import Values
from hdrvid.vision import glare_ratings
from hdrvid.vision.glare_ratings import Moments

_CONE = 10.0
"""Degrees from the axis, for CIE 88's L20."""


@dataclass(frozen=True)
class Photometer:
    """Reads a scene that has the input's own size, whatever that of the output."""

    scene: Scene
    margins: tuple[int, int]
    """The input's black bars, which the scene lacks."""

    @property
    def _light(self) -> Light:
        return Light(self.scene.backend, self.scene.luminance, self.scene.view)

    def _in_scene(self, region: Region) -> Region:
        scene = self.scene
        return region.within(*self.margins, scene.width, scene.height, wraps=scene.view.wraps)

    def patch(self, region: Region) -> Patch:
        return self._light.patch(self._in_scene(region))

    def target(self, name: str, region: Region) -> Reading | None:
        return self.scene.kept(
            ("target", name), region, lambda: Reading.of(self._light, self._in_scene(region))
        )

    def _read_ahead(self) -> Values:
        scene, has_hemisphere = self.scene, self.scene.view.holds(90)
        # Sources are found pixel by pixel, and what is left of the illuminance without them must be exact.
        light = self._light if has_hemisphere else Light(scene.backend, scene.coarse_luminance, scene.view)
        figures = {"illuminance": light.moments(AHEAD, (0, 90)).plain}
        if scene.view.holds(_CONE) and not math.isnan(mean := light.mean_within(_CONE)):
            figures["l20"] = mean
        return figures | (discomfort.ratings(light, figures["illuminance"]) if has_hemisphere else {})

    def _read_road(self, road: Region) -> tuple[float, Moments] | None:
        level = self.patch(road).target.mean
        return (
            (level, self._light.moments(AHEAD, glare_ratings.INCREMENT_ANGLES, level)) if level > 0 else None
        )

    def figures(self, road: Region | None, age: float) -> Values:
        """Those that apply, for an eye that looks along the axis; and the `cautions` that go with them."""
        figures = dict(self.scene.kept("ahead", None, self._read_ahead))
        cautions = {"illuminance": not self.scene.view.holds(90)}
        if road and (reading := self.scene.kept("road", road, lambda: self._read_road(road))):
            figures["threshold_increment"] = glare_ratings.threshold_increment(reading[1], reading[0], age)
            cautions["threshold_increment"] = reading[0] < glare_ratings.DARKEST_ROAD
        if "dgp" in figures:
            is_dim = figures["illuminance"] < glare_ratings.LEAST_DGP_LUX
            cautions["dgp"] = is_dim or figures["dgp"] < glare_ratings.LEAST_DGP
        if "ugr" in figures:
            cautions["ugr"] = not glare_ratings.UGR_SCALE[0] <= figures["ugr"] <= glare_ratings.UGR_SCALE[1]
        return {**figures, "cautions": [name for name, applies in cautions.items() if applies]}
