"""What a light meter would read of a frame. Each reading is made once, however many observers there are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hdrvid.assessment import discomfort
from hdrvid.assessment.clipped import MATTERS, ClippedPixels
from hdrvid.assessment.deferred import DeferredRead, ReadSteps
from hdrvid.assessment.regions import Region
from hdrvid.assessment.road import RoadGlare, reaches_roof
from hdrvid.assessment.road_grid import RoadGrid, RoadSurvey
from hdrvid.assessment.sums import LuminanceMap, Patch
from hdrvid.assessment.visibility import TargetPhotometry
from hdrvid.stages.looking import GazeScene
from hdrvid.stages.scene import Scene
from hdrvid.state import Values
from hdrvid.vision import glare_ratings
from hdrvid.vision.visual_field import VisualField

_CONE = 10.0
"""Degrees from the axis, for CIE 88's L20."""


@dataclass(frozen=True)
class Photometer:
    """Reads a scene that has the input's own size, whatever that of the output."""

    scene: Scene
    margins: tuple[int, int]
    """The input's black bars, which the scene lacks."""
    gaze_scene: GazeScene | None = None
    """What of it is in view, if the gaze moves. Regions stay where they are in the input."""
    without: Scene | None = None
    """The same scene without the targets, if that is known."""
    clipped: ClippedPixels | None = None
    source_threshold: float | None = None
    """The luminance from which a pixel is a source of discomfort glare, if the user has set it."""
    visual_field: VisualField | None = None
    """Within what is `in_view`."""
    grid: RoadGrid | None = None

    @property
    def in_view(self) -> Scene:
        return self.gaze_scene or self.scene

    @property
    def _turn(self) -> np.ndarray:
        """From the eye's axes to the input's. Its pixels are summed where they are, and never resampled."""
        return self.gaze_scene.gaze.turn if self.gaze_scene else np.eye(3)

    @property
    def _axis(self) -> tuple[float, ...]:
        return tuple(self._turn[:, 2].tolist())

    @property
    def _light(self) -> LuminanceMap:
        return LuminanceMap.of(self.scene)

    def _in_scene(self, region: Region) -> Region:
        scene = self.scene
        return region.within(*self.margins, scene.width, scene.height, wraps=scene.view.wraps)

    def patch(self, region: Region) -> Patch:
        return self._light.patch(self._in_scene(region))()

    def target(self, name: str, region: Region) -> DeferredRead[TargetPhotometry | None]:
        def read() -> DeferredRead[TargetPhotometry | None]:
            behind = LuminanceMap.of(self.without) if self.without else None
            return DeferredRead(
                TargetPhotometry.of(self._light, self._in_scene(region), behind, self.clipped, field)
            )

        field = self.visual_field
        if field and self.gaze_scene:
            field = field.within(self.gaze_scene.gaze)
        return self.scene.cached(("target", name, self.clipped, field), region, read)

    def _read_ahead(self) -> ReadSteps[Values]:
        scene, has_hemisphere = self.scene, self.in_view.holds(90)
        # Sources are found pixel by pixel, and what is left of the illuminance without them must be exact.
        light = LuminanceMap(
            scene.backend, scene.luminance if has_hemisphere else scene.coarse_luminance, scene.view
        )
        cone = light.mean_within(self._axis, _CONE) if self.in_view.holds(_CONE) else None
        ratings = discomfort.ratings(scene, self._turn, self.source_threshold) if has_hemisphere else None
        figures = {"illuminance": (yield light.moments(self._axis, (0, 90))).plain}
        if cone and not math.isnan(mean := cone()):
            figures["l20"] = mean
        return figures | (ratings(figures["illuminance"]) if ratings else {})

    def _read_road(self, road: Region) -> ReadSteps[RoadGlare | None]:
        level = (yield self._light.patch(self._in_scene(road))).mean
        return (yield RoadGlare.of(self._light, self._turn, level)) if level > 0 else None

    def _read_grid(self, grid: RoadGrid) -> ReadSteps[tuple[RoadSurvey, RoadGlare | None]]:
        survey = yield grid.survey(self._light)
        glare = (yield RoadGlare.of(self._light, self._turn, survey.average)) if survey.average else None
        return survey, glare

    def reads(self, road: Region | None) -> dict[str, DeferredRead]:
        """Those for `figures`."""
        cached, grid = self.in_view.cached, self.grid
        reads: dict[str, DeferredRead] = {
            "ahead": cached("ahead", None, lambda: DeferredRead(self._read_ahead()))
        }
        if road:
            reads["road"] = cached("road", road, lambda: DeferredRead(self._read_road(road)))
        if grid:
            reads["grid"] = cached(grid, None, lambda: DeferredRead(self._read_grid(grid)))
        return reads

    def _road_figures(self, survey: RoadSurvey, glare: RoadGlare | None, age: float) -> Values:
        """Those of EN 13201, and the doubts under which they may look better than they are."""
        assert self.grid
        figures = {"threshold_increment": glare.threshold_increment(age)} if glare else {}
        is_clipped = self.clipped and self.clipped.are_in(self.grid.region)
        doubts = {
            "uneven": survey.is_uneven,
            "clipped": is_clipped or self._clipped_figures(figures, glare, age),
            "overhead": not reaches_roof(self.scene.view, self._turn),
            "sampling": self.grid.is_coarse,
        }
        return {
            "average": survey.average,
            "uo": survey.uo,
            "ul": survey.ul,
            "threshold_increment": figures.get("threshold_increment"),
            "undecided": [name for name, applies in doubts.items() if applies],
            "points": survey.points.tolist(),
        }

    def _clipped_figures(self, figures: Values, road: RoadGlare | None, age: float) -> list[str]:
        """The figures that clipped pixels could change."""
        if not self.clipped:
            return []
        cone, whole = (self.clipped.moments(self._axis, (0, angle))().plain for angle in (_CONE, 90))
        added = {"illuminance": whole, "l20": cone / (math.pi * math.sin(math.radians(_CONE)) ** 2)}
        if road:
            lost = RoadGlare.of(self.clipped, self._turn, road.luminance)()
            added["threshold_increment"] = lost.threshold_increment(age)
        # DGP and UGR go by the square of a source's luminance, so any clipped pixel matters to them.
        return [
            name for name in figures if (added[name] > MATTERS * figures[name] if name in added else whole)
        ]

    def figures(self, road: Region | None, age: float) -> Values:
        """Those that apply, for an eye that looks along the axis; and the `cautions` that go with them.

        A caution that has a figure's name is about that figure. `marks` has any others of each figure.
        """
        read = {name: each.result() for name, each in self.reads(road).items()}
        survey, of_grid = read.get("grid", (None, None))
        figures, cautions, glare = (
            dict(read["ahead"]),
            {"illuminance": not self.in_view.holds(90)},
            read.get("road", of_grid),
        )
        if glare:
            figures["threshold_increment"] = glare.threshold_increment(age)
            cautions["threshold_increment"] = glare.luminance < glare_ratings.DARKEST_ROAD
            cautions["overhead"] = not reaches_roof(self.scene.view, self._turn)
        if "dgp" in figures:
            is_dim = figures["illuminance"] < glare_ratings.LEAST_DGP_LUX
            cautions["dgp"] = is_dim or figures["dgp"] < glare_ratings.LEAST_DGP
        if "ugr" in figures:
            cautions["ugr"] = not glare_ratings.UGR_SCALE[0] <= figures["ugr"] <= glare_ratings.UGR_SCALE[1]
        marks = {name: ["clipped"] for name in self._clipped_figures(figures, glare, age)}
        cautions["clipped"] = bool(marks)
        if cautions.get("overhead"):
            marks.setdefault("threshold_increment", []).append("overhead")
        return {
            **figures,
            "cautions": [name for name, applies in cautions.items() if applies],
            "marks": marks,
            **({"road": self._road_figures(survey, of_grid, age)} if survey else {}),
        }


@dataclass(frozen=True)
class Photometers:
    """The photometers of one observer."""

    through_lens: Photometer
    """For the light through their lens."""
    at_eye: Photometer
    """And as it reaches the eye."""

    def advance_to(self, step: int, regions: Mapping[str, Region], road: Region | None) -> None:
        """Give the device so many steps of each reading."""
        targets = [self.through_lens.target(name, region) for name, region in regions.items()]
        for read in (*targets, *self.at_eye.reads(road).values()):
            read.advance_to(step)
