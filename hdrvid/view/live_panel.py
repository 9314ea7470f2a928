"""One observer in one tab of the viewer: its driver, and its picture."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hdrvid.assessment.frame import Assessment
from hdrvid.devices.backend import Pending
from hdrvid.media.write.pictures import encode_picture
from hdrvid.operators import falsecolor
from hdrvid.operators.falsecolor import Ends, FalseColour
from hdrvid.painting.legend import legend
from hdrvid.pipeline.driver import Driver, DriverMemory, TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.fixation import Place
from hdrvid.pipeline.panel import FrameResult
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import resolve
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.view.command import of_settings
from hdrvid.vision.gaze import Gaze

_LEGEND_SIZE = (720, 44)


class LivePanel:
    def __init__(
        self, options: Mapping[str, Any], design: int, scenes: Scenes, gain: float, fade_in: FadeIn | None
    ) -> None:
        """`design` is the index of the job's panel whose input it looks at."""
        self._options, self.design, self._scenes = dict(options), design, scenes
        self.settings = settings = resolve(of_settings(options), assessed=True)
        self.encoding = Encoding("rgb", gamma=settings.gamma, dither=False)
        # The session's clock is already the observer's, so no time scale is applied to it.
        self._driver = Driver(replace(settings, time_scale=1.0), scenes, gain, fade_in, assessed=True)
        self._coming: tuple | None = None
        self._seen: tuple | None = None
        self.ends: Ends | None = None
        """Those of the scale, if the picture is in false colour."""

    @property
    def remembers_pixels(self) -> bool:
        return self.settings.operator_class.pixel_state

    @property
    def memory(self) -> DriverMemory:
        return self._driver.memory

    def recall(self, memory: DriverMemory) -> None:
        self._driver.memory, self._seen = memory, None

    def forget(self) -> None:
        self._driver.state = self._seen = None

    def pause(self) -> None:
        self._driver.pause()

    def show_false_colour(self, decades: Ends, *, is_asked: bool) -> None:
        """It is shown in place of the operator's picture if it `is_asked`. The eye goes on as before."""
        if self.settings.operator == FalseColour.name:
            self.ends = self.settings.parameters.ends(decades)
        else:
            self.ends = decades if is_asked else None

    @property
    def options(self) -> dict[str, Any]:
        """Those of `map` that give its picture."""
        scale = {
            "operator": FalseColour.name,
            "parameters": dict(zip(("min", "max"), self.ends or (), strict=False)),
        }
        return self._options | (scale if self.ends else {})

    def described(self) -> Values:
        settings, strip = self.settings, self.ends and legend(self.ends, _LEGEND_SIZE, self.encoding)
        return {
            "age": settings.age,
            "operator": settings.operator,
            "legend": strip and base64.b64encode(encode_picture(strip, ".png")).decode(),
            "draws_gaze": "gaze" in settings.operator_class.honours,
        }

    def prepare(self, frame: TimedPicture, gaze: Gaze | None, light: float | None) -> None:
        """Set the head's turn and the light, and have the device begin on the frame."""
        self._driver.steer(gaze, light)
        self._coming = frame.position, frame.time, gaze, light, self._scenes.size
        self._driver.prefetch(frame)

    def advance(self, frame: TimedPicture) -> None:
        """Adapt to the frame that was prepared, unless time stands still and nothing has changed."""
        if self._coming != self._seen:
            self._driver.advance(frame)
            self._seen = self._coming

    def assessment(self, frame: TimedPicture, fixated: Place | None) -> Assessment:
        self._driver.fixated = fixated
        return self._driver.assessment(frame)

    def result(self, frame: TimedPicture, overlay: str, fixated: Place | None) -> FrameResult:
        self._driver.overlay, self._driver.fixated = "none" if self.ends else overlay, fixated
        result = self._driver.result(frame)
        if not (self.ends and result.assessment):
            return result
        operator = FalseColour(falsecolor.Parameters(*self.ends), self.settings.viewing)
        drawn = operator.render(result.scene, operator.measure(result.scene))
        return replace(
            result, drawn=drawn, shown=result.scene.framed(result.assessment.marked(drawn, overlay))
        )

    def started(self, result: FrameResult) -> Pending:
        return result.shown.started(self._scenes.backend, self.encoding, result.scene.aperture)
