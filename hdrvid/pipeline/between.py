"""`--between`: what the light does from one frame to the next, apart from the steps of `--light`."""

import math
from dataclasses import dataclass, replace

from hdrvid.eye import Stimulus
from hdrvid.settings.values import LightSchedule, light_step

COARSE_RATIO, COARSE_SECONDS = 1.5, 0.1
"""Chosen: a larger change between frames that are further apart dazzles as a real fade would not."""
RECOVERED = 0.02
"""The threshold elevation, in log units, under which such a step no longer shows in a level."""


@dataclass(frozen=True)
class Fade:
    """The part of the way to a frame that the light goes until some moment."""

    share: float
    ln_switch: float
    """The step that `--light` takes at that moment, which is no part of the fade."""

    @classmethod
    def of(cls, light: LightSchedule, start: float, moment: float, due: float) -> "Fade | None":
        """From `start` to `moment`, for a frame that is `due` then or later. None if the lights are off."""
        before, after = (light_step(light, time)[1] for time in (start, moment))
        if not (before and after and due > start):
            return None
        return cls((moment - start) / (due - start), math.log(after / before))

    def end(self, start: Stimulus, frame: Stimulus) -> Stimulus:
        """Where the fade has got to. `frame` is the coming frame, under the light after the step."""
        if self.ln_switch:
            frame = replace(frame.brightened(-self.ln_switch), pupil_mm=start.pupil_mm)
        return start.toward(frame, self.share)

    def is_large(self, start: Stimulus, frame: Stimulus) -> bool:
        change = frame.populations.ln_mean - self.ln_switch - start.populations.ln_mean
        return abs(change) > math.log(COARSE_RATIO)
