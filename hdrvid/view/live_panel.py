"""One observer in one tab of the viewer: its driver, and the figures that the page shows for it."""

import base64
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hdrvid.assessment import answers
from hdrvid.assessment.cautions import CAUTIONS
from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Pending
from hdrvid.media.write.pictures import encode_picture
from hdrvid.operators import falsecolor
from hdrvid.painting.legend import legend
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.fixation import Place
from hdrvid.pipeline.panel import FrameResult
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings import resolve
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.view.command import of_settings
from hdrvid.vision.gaze import Gaze

_LEGEND_SIZE = (720, 44)


class LivePanel:
    def __init__(
        self,
        options: Mapping[str, Any],
        scenes: Scenes,
        gain: float,
        picture: Picture,
        fade_in: FadeIn | None,
    ) -> None:
        """`picture` is that of the frame from which it starts."""
        self.options, self._scenes = dict(options), scenes
        self.settings = settings = resolve(of_settings(options), assessed=True)
        self._encoding, self._legend = Encoding("rgb", gamma=settings.gamma, dither=False), None
        if settings.operator == falsecolor.FalseColour.name:
            whole = scenes.whole(fade_in.picture if fade_in else picture, settings, gain, picture.size)
            ends = settings.parameters.ends(falsecolor.decades([falsecolor.extremes(whole)]))
            self.options["parameters"] = dict(zip(("min", "max"), ends, strict=True))
            settings = replace(settings, parameters=falsecolor.Parameters(*ends))
            self._legend = base64.b64encode(
                encode_picture(legend(ends, _LEGEND_SIZE, self._encoding), ".png")
            ).decode()
        # The session's clock is already the observer's, so no time scale is applied to it.
        self._driver = Driver(replace(settings, time_scale=1.0), scenes, gain, fade_in, assessed=True)

    @property
    def remembers_pixels(self) -> bool:
        return self.settings.operator_class.pixel_state

    def forget(self) -> None:
        self._driver.state = None

    def pause(self) -> None:
        self._driver.pause()

    def described(self) -> Values:
        settings = self.settings
        draws_gaze = "gaze" in settings.operator_class.honours
        return {
            "age": settings.age,
            "operator": settings.operator,
            "legend": self._legend,
            "draws_gaze": draws_gaze,
        }

    def steer(
        self, frame: TimedPicture, gaze: Gaze | None, light: float | None, fixated: Place | None
    ) -> None:
        """Set the head's turn, the light and the place looked at, and have the device begin on the frame."""
        self._driver.fixated = fixated
        self._driver.steer(gaze, light)
        self._driver.prefetch(frame)

    def step(self, frame: TimedPicture) -> tuple[FrameResult, Pending]:
        result = self._driver.step(frame)
        return result, result.shown.started(self._scenes.backend, self._encoding, result.scene.aperture)

    def readings(self, result: FrameResult, regions: Mapping[str, Region], needed: float) -> Values:
        assert result.assessment
        targets = {
            name: {
                "level": answers.level_in_words(row["visibility_level"], needed),
                "label": answers.label(row, needed),
                "luminance": row["luminance"],
                "background": row["background"],
                "answer": answers.answer(row, needed),
                "cautions": [CAUTIONS[caution] for caution in row["cautions"]],
            }
            for name, row in result.assessment.target_figures(regions).items()
        }
        elevation = result.assessment.eye.mean_elevation(result.assessment.state)
        return {"elevation": elevation if math.isfinite(elevation) else 0.0, "targets": targets}
