"""One tab: what its page asks for, and what it gets. One thread at a time may use it."""

import base64
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from hdrvid.assessment.frame import Assessment
from hdrvid.assessment.photometry import Photometer
from hdrvid.assessment.regions import Box, Region
from hdrvid.devices.backend import Planes
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.operators import falsecolor
from hdrvid.painting.captions import clock
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline import fixation
from hdrvid.pipeline.panel import FrameResult
from hdrvid.pipeline.road_marks import mark_road
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.targets import FrameRegions, RegionFinder
from hdrvid.pipeline.targets.placement import placed
from hdrvid.stages.backends import open_backend
from hdrvid.stages.picture import Picture, Size
from hdrvid.stages.scene import Scene
from hdrvid.state import Values
from hdrvid.view import composing, places, readings
from hdrvid.view.composing import Zoom
from hdrvid.view.copied import copied_command
from hdrvid.view.live_panel import LivePanel
from hdrvid.view.observers import Observers
from hdrvid.view.resolution import AdaptiveResolution
from hdrvid.view.viewer_input import ViewerInput

T = TypeVar("T")

PictureAndFacts = tuple[Values, Callable[[], bytes]]
"""A picture's facts, and what makes its JPEG. Any thread may call that."""

DRAWN = "drawn"
"""The name of the target that is drawn on the page."""

_THINNEST = 0.01
"""In pixels."""
_SETTLING = 2.0
"""Seconds after a start in which an operator that remembers pixels may begin again at another size."""


class Session:
    def __init__(self, viewer_input: ViewerInput) -> None:
        self._input, self._job, self._given = viewer_input, viewer_input.job, viewer_input.job.settings
        self._scenes = Scenes(open_backend(self._given.device), viewer_input.size(1, 1))
        self._observers = Observers(viewer_input, self._scenes)
        self._playback, self._resolution = self._observers.playback, AdaptiveResolution()
        self._finder = RegionFinder(self._job.targets, self._job.road)
        self._overlay = "none" if self._given.overlay == "targets" else self._given.overlay
        self._marks, self._false_color, self._zoom = True, False, Zoom()
        self._fixated: fixation.Place | None = None
        self._pointer: tuple[float, ...] | None = (0.5, 0.5)
        self._pointer_panel = 0
        self._drawn: Region | None = None
        self._scene: Scene | None = None
        self._last: float | None = None
        self._passed: list[Values] = []
        """The targets' figures in the frames that a replay has passed since the last picture."""
        self._shown: list[tuple[FrameResult, Values]] = []
        self._notice_panels()

    def _notice_panels(self) -> None:
        """Set up for observers who are new."""
        self._panels, self._began, self._last = self._observers.panels, time.monotonic(), None
        self._light_figures = readings.LightFigures(time.monotonic)
        self._scale_false_colour(self._observers.first_light)

    def _scale_false_colour(self, pictures: Sequence[Picture]) -> None:
        """All panels have one scale."""
        is_needed = self._false_color or any(
            p.settings.operator == falsecolor.FalseColour.name for p in self._panels
        )
        light, gains = self._observers.steering[1] or 1, self._job.gains
        decades = falsecolor.decades(
            falsecolor.extremes(
                self._scenes.whole(picture, panel.settings, gains[panel.design], picture.size, light)
            )
            for panel, picture in zip(self._panels, pictures, strict=True)
            if is_needed
        )
        for panel in self._panels:
            panel.show_false_colour(decades, is_asked=self._false_color)

    def _draw_target(self, corners: tuple[float, ...] | None) -> None:
        self._drawn = None
        if corners and self._scene:
            box = places.in_input(self._scene, self._playback.picture, corners)
            if box is None:
                raise UsageError("the target must be within the picture")
            # Under --look, even a line on the panel is enclosed by a box of some size in the input.
            if (
                min(box.w, box.h, *(abs(corners[n + 2] - corners[n]) * self._scenes.size[n] for n in (0, 1)))
                < _THINNEST
            ):
                raise UsageError("the target must have a width and a height")
            self._drawn = Region.of_box(box)

    def _steer(self, name: str, value: Any) -> None:
        observers, playback = self._observers, self._playback
        if name == "gaze":
            observers.gaze = value
        elif name == "light":  # whoever switches the lights wants to see the eye recover
            observers.light, observers.adapts_in_pause = value, True
        elif name == "speed":
            observers.time_scale = value
        elif name == "adapting":
            observers.adapts_in_pause = value or not self._input.is_clip
        elif name == "observers":
            self._input.check(value)
            observers.choose(value)
        elif name == "restart":
            observers.restart(observers.choices)
        elif name == "seek" and self._input.is_clip:
            observers.seek(value)
        elif name == "playing" and self._input.is_clip:
            if value and playback.is_at_end and observers.sought is None:
                observers.seek(0)
            playback.is_playing = value

    def _apply(self, name: str, value: Any) -> None:
        if name == "overlay" and value == "hazards" and not self._input.has_depth:
            raise UsageError("the hazards need the geometry; start the viewer with --depth")
        if name in ("pointer", "pointer_panel", "overlay", "marks", "zoom"):
            setattr(self, f"_{name}", value)
        elif name == "false_color":
            self._false_color = value
            self._scale_false_colour([self._playback.pictures[panel.design] for panel in self._panels])
        elif name == "fixation":
            if value is None or fixation.is_in_scene(self._playback.picture, self._given, value):
                self._fixated = value
        elif name == "target":
            self._draw_target(value)
        else:
            try:
                self._steer(name, value)
            finally:
                if self._panels is not self._observers.panels:
                    self._notice_panels()

    def _regions(self) -> FrameRegions:
        targets, road = self._finder.regions(self._playback.number)
        return FrameRegions(targets | ({DRAWN: self._drawn} if self._drawn else {}), road)

    def _rows(self, assessment: Assessment, regions: Mapping[str, Region]) -> dict[str, Values]:
        rows, index = assessment.target_figures(regions), self._playback.index
        when = self._playback.number, float(self._input.times[index]) * self._given.time_scale
        wraps = assessment.photometers.at_eye.scene.view.wraps
        self._job.distances.add_to(rows, regions, when, assessment.depth, wraps=wraps)
        return rows

    def _note_levels(self) -> None:
        if regions := self._regions().targets:
            rows = (
                self._rows(p.assessment(self._observers.frame(p), self._fixated), regions)
                for p in self._panels
            )
            targets = [{"targets": readings.of_targets(own, self._given)} for own in rows]
            self._passed.append({"frame": self._playback.index, "observers": targets})

    def _tick(self) -> None:
        observers, now = self._observers, time.monotonic()
        self._fit_size()
        if observers.sought is None:
            seconds, self._last = now - (self._last or now), now
            observers.wait(seconds)
        else:
            self._last = None
            observers.replay(self._note_levels)
            self._last = time.monotonic()

    def _fit_size(self) -> None:
        size = self._input.size(len(self._panels), self._resolution.share, self._zoom.factor)
        is_young = time.monotonic() - self._began < _SETTLING
        is_free = is_young or not any(panel.remembers_pixels for panel in self._panels)
        if size != self._scenes.size and is_free:
            self._observers.resize(size)

    def _luminance(self, scene: Scene, light: float) -> float | None:
        """The luminance of the input's pixel under the pointer, as it reaches the eye."""
        panel = self._panels[min(self._pointer_panel, len(self._panels) - 1)]
        picture, plain = self._playback.pictures[panel.design], replace(panel.settings, lens_yellowing=0.0)
        box, size = (
            places.in_input(scene, picture, self._pointer * 2) if self._pointer else None,
            picture.stored_size,
        )
        if not box:
            return None
        pixel = Box(min(math.floor(box.x), size[0] - 1), min(math.floor(box.y), size[1] - 1), 1, 1)
        whole = self._scenes.whole(picture, plain, self._job.gains[panel.design], size)
        level = Photometer(whole, margins(picture, size)).patch(Region.of_box(pixel)).mean
        return None if math.isnan(level) else level * light

    def _readings(self, results: Sequence[FrameResult], regions: FrameRegions) -> list[Values]:
        assessments = [result.assessment for result in results if result.assessment]
        rows = [self._rows(each, regions.targets) for each in assessments]
        self._shown = list(zip(results, rows, strict=True))
        view = self._playback.index, *self._observers.steering
        figures = self._light_figures.of(view, assessments, regions.road)
        each = []
        for assessment, own, (lines, cautions) in zip(assessments, rows, figures, strict=True):
            hazards = (
                readings.of_hazards(assessment, regions.targets) if self._overlay == "hazards" else ([], [])
            )
            each.append(
                {
                    "elevation": readings.elevation(assessment),
                    "targets": readings.of_targets(own, self._given),
                    "figures": lines + hazards[0],
                    "cautions": cautions + hazards[1],
                }
            )
        return each

    def _marked(self, panel: LivePanel, result: FrameResult, planes: Planes) -> Planes:
        if self._marks and (grid := road_grid(self._playback.pictures[panel.design], panel.settings)):
            mark_road(planes, panel.encoding, result.scene, grid)
        return planes

    def _bars(self) -> list[Size]:
        return [margins(self._playback.pictures[panel.design], self._scenes.size) for panel in self._panels]

    def _picture(self) -> PictureAndFacts:
        observers, playback, started = self._observers, self._playback, time.perf_counter()
        observers.watch()
        results = [
            panel.result(observers.frame(panel), self._overlay, self._fixated) for panel in self._panels
        ]
        drawing = [panel.started(result) for panel, result in zip(self._panels, results, strict=True)]
        regions, (gaze, light), size = self._regions(), observers.steering, self._scenes.size
        self._scene, window, passed, self._passed = (
            results[0].scene,
            self._zoom.window(size),
            self._passed,
            [],
        )
        facts = {
            "time": observers.time,
            "frame": playback.index,
            "clip_time": float(self._input.times[playback.index]),
            "playing": playback.is_playing,
            "sought": observers.sought,
            "adapting": observers.adapts_in_pause,
            "gaze": gaze,
            "fixation": self._fixated or fixation.given_place(playback.picture, self._given),
            "fov": self._scene.view.fov,
            "window": [edge / side for edge, side in zip(window, size * 2, strict=True)],
            "light": light,
            "speed": observers.time_scale,
            "overlay": self._overlay,
            "luminance": self._luminance(self._scene, light),
            "boxes": {
                name: places.in_panel(self._scene, playback.picture, region.box)
                for name, region in regions.targets.items()
            },
            "observers": self._readings(results, regions),
            "passed": passed,
            "drawn": self._drawn and ",".join(map(str, self._drawn.box)),
        }
        panels = [
            self._marked(panel, result, pending())
            for panel, result, pending in zip(self._panels, results, drawing, strict=True)
        ]
        # The hazards take as long at any size, and a zoom is asked for to see more.
        if self._overlay != "hazards" and self._zoom.factor == 1:
            self._resolution.took(time.perf_counter() - started)
        return facts, partial(composing.jpeg, panels, self._bars(), window)

    def _saved(self) -> Values:
        """The last picture as a PNG, with the marks that the page lays over it."""
        size, regions, panels = self._scenes.size, self._regions().targets, []
        for panel, (result, rows) in zip(self._panels, self._shown, strict=True):
            panels.append(self._marked(panel, result, panel.started(result)()))
            where = placed(result.scene, self._playback.pictures[panel.design], size, regions)
            outline_targets(
                panels[-1], panel.encoding, *where, rows if self._marks else {}, self._given.needed_level
            )
        strips = self._captions(), [panel.ends for panel in self._panels], clock(self._observers.time)
        data = composing.png(panels, self._bars(), self._zoom.window(size), *strips)
        return {"saved": base64.b64encode(data).decode()}

    def _command(self) -> Values:
        drawn = f"{DRAWN}={','.join(map(str, self._drawn.box))}" if self._drawn else None
        has_marks = self._marks and (drawn or self._given.overlay == "targets")
        overlay = "targets" if has_marks and self._overlay == "none" else self._overlay
        return copied_command(self._input, self._observers, drawn, overlay, self._fixated)

    def step(self, asked: Mapping[str, Any]) -> tuple[list[Values], PictureAndFacts | None]:
        """Apply the page's requests and let time pass. Give any messages, and a picture with its facts."""
        messages: list[Values] = []

        def attempt(action: Callable[[], T]) -> T | None:
            try:
                with explaining_failures(self._job.source.name):
                    return action()
            except HdrvidError as error:
                messages.append({"error": str(error)})
                return None

        panels = self._panels
        for name, value in asked.items():
            attempt(partial(self._apply, name, value))
        if self._panels is not panels or asked.keys() & {"observers", "false_color"}:
            messages.append(self.described() | {"is_new": self._panels is not panels})
        attempt(self._tick)
        picture = attempt(self._picture)
        for name, make in (("copy", self._command), ("save", self._saved)):
            if asked.get(name) and (picture or name == "copy") and (message := attempt(make)):
                messages.append(message)
        return messages, picture

    def _captions(self) -> list[str]:
        """An observer's caption says who they are. It names the operator only if theirs differ."""
        operators, captions = {panel.settings.operator for panel in self._panels}, []
        for choice, panel in zip(self._observers.choices, self._panels, strict=True):
            label, age = self._input.designs[panel.design], f"age {panel.settings.age:g}"
            presets = [name for name in choice.preset if not name.startswith("age-")]
            drawn = [f"drawn by {panel.settings.operator}"] * (len(operators) > 1)
            captions.append(", ".join([*[label] * bool(label), age, *presets, *drawn]))
        return captions

    def described(self) -> Values:
        own = zip(self._observers.choices, self._panels, self._captions(), strict=True)
        return {
            "observers": [
                {
                    "choice": vars(choice),
                    "caption": caption,
                    "stopping": panel.settings.speed
                    and panel.settings.stopping.distance(panel.settings.speed),
                    **panel.described(),
                }
                for choice, panel, caption in own
            ]
        }

    def close(self) -> None:
        self._playback.close()
