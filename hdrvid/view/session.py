"""One tab: its observers, its gaze and its light. One thread at a time may use it."""

import io
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from PIL import Image

from hdrvid.assessment.photometry import Photometer
from hdrvid.assessment.regions import Box, Region
from hdrvid.devices.backend import Planes
from hdrvid.devices.failures import explaining_failures
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.pipeline import fixation
from hdrvid.pipeline.driver import TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.targets import RegionFinder
from hdrvid.settings.values import light_step
from hdrvid.stages.backends import open_backend
from hdrvid.stages.scene import Scene
from hdrvid.state import Values
from hdrvid.view import places
from hdrvid.view.command import command_line
from hdrvid.view.controls import Choice
from hdrvid.view.live_panel import LivePanel
from hdrvid.view.playback import Playback
from hdrvid.view.recording import Recording
from hdrvid.view.resolution import AdaptiveResolution
from hdrvid.view.viewer_input import ViewerInput
from hdrvid.vision.gaze import Gaze, gaze_at

T = TypeVar("T")

PictureAndFacts = tuple[Values, Callable[[], bytes]]
"""A picture's facts, and what makes its JPEG. Any thread may call that."""

DRAWN = "drawn"
"""The name of the target that is drawn on the page."""

_LEAD_IN = 1.0
"""Seconds of output before the first change, in a command for one picture."""
_SETTLING = 2.0
"""Seconds after a start in which an operator that remembers pixels may begin again at another size."""


def _jpeg(panels: list[Planes], size: tuple[int, int], bars: tuple[int, int]) -> bytes:
    whole, data = Image.new("RGB", (len(panels) * size[0], size[1])), io.BytesIO()
    for index, planes in enumerate(panels):
        whole.paste(
            Image.merge("RGB", [Image.fromarray(plane) for plane in planes]),
            (index * size[0] + bars[0], bars[1]),
        )
    whole.save(data, "JPEG", quality=93)
    return data.getvalue()


class Session:
    def __init__(self, viewer_input: ViewerInput) -> None:
        self._input, self._job, self._given = viewer_input, viewer_input.job, viewer_input.job.settings
        self._scenes = Scenes(open_backend(self._given.device), viewer_input.size(1, 1))
        self._playback, self._resolution, self._finder = (
            Playback(viewer_input),
            AdaptiveResolution(),
            RegionFinder(viewer_input.job.targets, viewer_input.job.road),
        )
        self._options, self._speed = dict(viewer_input.options), self._given.time_scale
        # Until they are touched, the gaze and the light follow the command line.
        self._gaze: Gaze | None = None
        self._light: float | None = None
        self._fixated: fixation.Place | None = None
        self._pointer: tuple[float, ...] | None = (0.5, 0.5)
        self._drawn: Region | None = None
        self._scene: Scene | None = None
        self._last: float | None = None
        self._choices: tuple[Choice, ...] = (Choice(),)
        self._begin(self._choices)

    def _find_fade_in(self) -> FadeIn | None:
        """Any fade from black that starts at the present frame, as `map --frames` would find it."""
        playback = self._playback
        if self._input.is_clip:
            with suppress(HdrvidError):  # a bad frame is reported when it is played
                return FadeIn.find(
                    self._job.source, self._scenes.brightness, playback.picture, playback.index
                )
        return None

    def _begin(self, choices: tuple[Choice, ...]) -> None:
        """Start with new observers, who are adapted to what they see first."""
        picture, fade_in = self._playback.picture, self._find_fade_in()
        self._panels = [
            LivePanel(each.on(self._options), self._scenes, self._job.gains[0], picture, fade_in)
            for each in choices
        ]
        self._choices, self._time, self._recording = choices, 0.0, Recording(self._playback.number)
        self._clip_start, self._began, self._last = self._playback.time, time.monotonic(), None

    def _restart(self, choices: tuple[Choice, ...]) -> None:
        self._gaze, self._light = self._steering()
        self._options.pop("adapted_to", None)
        self._begin(choices)

    def _steering(self) -> tuple[Gaze, float]:
        light = light_step(self._given.light, self._time)[1] if self._light is None else self._light
        return gaze_at(self._given.look, self._time) if self._gaze is None else self._gaze, light

    def _seek(self, index: int) -> None:
        try:
            self._playback.seek(index)
        finally:
            self._restart(self._choices)

    def _draw_target(self, corners: tuple[float, ...] | None) -> None:
        self._drawn = None
        if corners and self._scene:
            box = places.in_input(self._scene, self._playback.picture, corners)
            if box is None:
                raise UsageError("the target must be within the picture")
            self._drawn = Region.of_box(box)

    def _apply(self, name: str, value: Any) -> None:
        playback = self._playback
        if name in ("gaze", "light", "pointer", "speed"):
            setattr(self, f"_{name}", value)
        elif name == "fixation":
            if value is None or fixation.is_in_scene(playback.picture, self._given, value):
                self._fixated = value
        elif name == "target":
            self._draw_target(value)
        elif name in ("observers", "restart"):
            self._restart(value if name == "observers" else self._choices)
        elif name == "seek" and self._input.is_clip:
            self._seek(value)
        elif name == "playing" and self._input.is_clip:
            if value and playback.is_at_end:
                self._seek(0)
            playback.is_playing = value

    def _tick(self) -> None:
        """The observer's time runs on through a pause, and at the clip's pace while that plays."""
        now, playback = time.monotonic(), self._playback
        seconds, self._last = now - (self._last or now), now
        if playback.is_playing:
            seconds = playback.advance(seconds)
        elif self._input.is_clip and playback.time > self._clip_start:
            self._recording.has_pauses |= not playback.is_at_end
        self._time += seconds * self._speed

    def _fit_size(self) -> None:
        size = self._input.size(len(self._panels), self._resolution.share)
        bound = [panel for panel in self._panels if panel.remembers_pixels]
        if size != self._scenes.size and (not bound or time.monotonic() - self._began < _SETTLING):
            self._scenes.size = size
            for panel in bound:
                panel.forget()

    def _luminance(self, scene: Scene, light: float) -> float | None:
        """The luminance of the input's pixel under the pointer, as it reaches the eye."""
        picture = self._playback.picture
        box = places.in_input(scene, picture, self._pointer * 2) if self._pointer else None
        if not box:
            return None
        plain = replace(self._given, lens_yellowing=0.0)
        pixel = Box(
            min(math.floor(box.x), picture.stored_size[0] - 1),
            min(math.floor(box.y), picture.stored_size[1] - 1),
            1,
            1,
        )
        level = (
            Photometer(
                self._scenes.whole(picture, plain, self._job.gains[0], picture.stored_size),
                margins(picture, picture.stored_size),
            )
            .patch(Region.of_box(pixel))
            .mean
        )
        return None if math.isnan(level) else level * light

    def _picture(self) -> PictureAndFacts:
        playback, (gaze, light) = self._playback, self._steering()
        picture, started = playback.picture, time.perf_counter()
        self._recording.add(
            playback.time - self._clip_start if self._input.is_clip else self._time, gaze, light
        )
        self._fit_size()
        frame = TimedPicture(picture, playback.index, self._time)
        for panel in self._panels:
            panel.steer(frame, self._gaze, self._light, self._fixated)
        results = [panel.step(frame) for panel in self._panels]
        for panel in () if playback.is_playing else self._panels:
            panel.pause()
        regions = self._finder.regions(playback.number).targets | (
            {DRAWN: self._drawn} if self._drawn else {}
        )
        self._scene = scene = results[0][0].scene
        facts = {
            "time": self._time,
            "frame": playback.index,
            "clip_time": playback.time,
            "playing": playback.is_playing,
            "gaze": gaze,
            "fixation": self._fixated or fixation.given_place(picture, self._given),
            "fov": scene.view.fov,
            "light": light,
            "speed": self._speed,
            "luminance": self._luminance(scene, light),
            "boxes": {name: places.in_panel(scene, picture, region.box) for name, region in regions.items()},
            "observers": [
                panel.readings(result, regions, self._given.needed_level)
                for panel, (result, _) in zip(self._panels, results, strict=True)
            ],
        }
        size = self._scenes.size
        data = partial(_jpeg, [pending() for _, pending in results], size, margins(picture, size))
        self._resolution.took(time.perf_counter() - started)
        return facts, data

    def _timing(self) -> dict[str, Any]:
        """The options of `map` that replay the recording."""
        recording, rate = self._recording, float(self._job.source.rate)
        own: dict[str, Any] = {"time_scale": self._speed if self._speed != 1 else ()}
        if self._input.is_clip:
            skipped, scale = 0.0, self._speed
            own |= {"frames": f"{recording.first_frame}-{self._playback.number}", "duration": ()}
            if self._given.mean_luminance:  # which goes by the first frame
                own |= {"mean_luminance": (), "scale": self._job.source.first.scale * self._job.gains[0]}
        else:
            skipped, scale = (
                max(recording.idle - _LEAD_IN * self._speed, 0) * ("adapted_to" not in self._options),
                1.0,
            )
            frames = math.ceil((recording.length - skipped) / self._speed * rate + 0.01) + 1
            own["duration"] = round(frames / rate, 3)
        path = recording.path(skipped, scale) if self._given.is_looking else ()
        return own | {"look": path, "light": recording.light(skipped, scale)}

    def _command(self) -> Values:
        own, targets = self._timing(), list(self._options.get("target", ()))
        if self._drawn:
            own |= {
                "target": (*targets, f"{DRAWN}={','.join(map(str, self._drawn.box))}"),
                "overlay": "targets",
            }
        if self._fixated:
            sides = fixation.gaze_pixels(self._playback.picture, self._given)
            own["gaze"] = ",".join(
                f"{share * side:.1f}" for share, side in zip(self._fixated, sides, strict=True)
            )
        panels = [
            {key: value for key, value in (panel.options | own).items() if value != ()}
            for panel in self._panels
        ]
        remarks = ["The pauses are left out."] * self._recording.has_pauses
        remark = " ".join(remarks + ["The gaze stays where it is now."] * bool(self._fixated))
        return {"command": command_line(self._job.source.name, panels), "remark": remark}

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

        for name, value in asked.items():
            attempt(partial(self._apply, name, value))
        if asked.keys() & {"observers", "restart"}:
            messages.append(self.described())
        attempt(self._tick)
        picture = attempt(self._picture)
        if asked.get("copy") and (command := attempt(self._command)):
            messages.append(command)
        return messages, picture

    def described(self) -> Values:
        pairs = zip(self._choices, self._panels, strict=True)
        return {"observers": [{"choice": vars(choice), **panel.described()} for choice, panel in pairs]}

    def close(self) -> None:
        self._playback.close()
