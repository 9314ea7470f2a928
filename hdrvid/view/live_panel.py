"""One observer of one tab: a panel's pipeline, steered frame by frame, and what is read off it."""

import base64
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hdrvid.assessment.cautions import CAUTIONS, level_in_words
from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Pending
from hdrvid.media.write.pictures import encode_picture
from hdrvid.operators import OPERATORS, falsecolor
from hdrvid.painting.legend import legend
from hdrvid.pipeline.panel import FrameResult, PanelPipeline
from hdrvid.pipeline.scenes import Scenes
from hdrvid.pipeline.state import PanelState
from hdrvid.settings import resolve
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values
from hdrvid.view.command import of_settings
from hdrvid.vision.gaze import Gaze

_LEGEND_SIZE = (720, 44)


class LivePanel:
    def __init__(self, options: Mapping[str, Any], scenes: Scenes, gain: float, picture: Picture) -> None:
        self.options, self._scenes = dict(options), scenes
        self.settings = settings = resolve(of_settings(options), assessed=True)
        self._encoding, self._legend = Encoding("rgb", gamma=settings.gamma, dither=False), None
        if settings.operator == falsecolor.FalseColour.name:
            whole = scenes.whole(picture, settings, gain, picture.size)
            ends = settings.parameters.ends(falsecolor.decades([falsecolor.extremes(whole)]))
            self.options["parameters"] = dict(zip(("min", "max"), ends, strict=True))
            settings = replace(settings, parameters=falsecolor.Parameters(*ends))
            self._legend = base64.b64encode(
                encode_picture(legend(ends, _LEGEND_SIZE, self._encoding), ".png")
            ).decode()
        # Its clock is the observer's own.
        self._pipeline = PanelPipeline(replace(settings, time_scale=1.0), scenes, gain, assessed=True)
        self._state: PanelState | None = None

    @property
    def remembers_pixels(self) -> bool:
        return OPERATORS[self.settings.operator].pixel_state

    def forget(self) -> None:
        self._state = None

    def described(self) -> Values:
        return {"age": self.settings.age, "operator": self.settings.operator, "legend": self._legend}

    def steer(self, picture: Picture, time: float, gaze: Gaze, light: float) -> None:
        """And have the device begin."""
        self._pipeline.steer(gaze, light)
        self._pipeline.start(picture, time)

    def see(self, picture: Picture, time: float) -> tuple[FrameResult, Pending]:
        elapsed = time - self._state.time if self._state else 0.0
        self._state = self._pipeline.adapt(self._state, self._pipeline.measure(picture, time, elapsed))
        seen = self._pipeline.see(picture, self._state)
        return seen, seen.shown.started(self._scenes.backend, self._encoding, seen.scene.aperture)

    def readings(self, seen: FrameResult, regions: Mapping[str, Region], needed: float) -> Values:
        assert seen.assessment
        targets = {
            name: {
                "level": level_in_words(row["visibility_level"], needed),
                "luminance": row["luminance"],
                "background": row["background"],
                "is_seen": row["visibility_level"] >= needed,
                "cautions": [CAUTIONS[caution] for caution in row["cautions"]],
            }
            for name, row in seen.assessment.target_figures(regions).items()
        }
        elevation = seen.assessment.eye.mean_elevation(seen.assessment.state)
        return {"elevation": elevation if math.isfinite(elevation) else 0.0, "targets": targets}
