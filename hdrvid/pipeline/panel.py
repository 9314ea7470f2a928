"""One panel's eye and operator, for one scene at a time. `driver.py` decides which scenes they get."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hdrvid.eye import EyeState, Stimulus, make_eye
from hdrvid.operators.base import Step, WithEye
from hdrvid.pipeline.between import Fade
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.settings import Settings
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values

if TYPE_CHECKING:
    from hdrvid.assessment.frame import Assessment


@dataclass(frozen=True)
class FrameResult:
    """What one observer makes of one frame. Its pictures are rendered only when they are asked for."""

    scene: Scene
    drawn: Shading
    """The operator's own picture."""
    shown: Shading
    """That picture with any lost edges or hazards marked."""
    assessment: "Assessment | None"
    """None if nothing has asked for figures."""


PanelOutcome = tuple[FrameResult, Values]
"""A panel's result, with its row of figures."""


class PanelPipeline:
    """The operator and the assessment share one eye, unless the picture is scaled.

    A scaled picture has other quantiles of luminance, so the figures then have a second eye.
    """

    def __init__(self, settings: Settings, *, needs_eye: bool, held_code: float = 0.0) -> None:
        self.operator = settings.make_operator(held_code)
        self.eye = self.operator.eye or (make_eye(settings.viewing) if needs_eye else None)
        self.reads = (*self.operator.reads, *(self.operator.eye.reads if self.operator.eye else ()))

    def measure(self, scene: Scene, unscaled: Scene, time: float) -> PanelSummary:
        own, stimulus = self.operator.measure(scene), self.eye.measure(unscaled) if self.eye else None
        if self.operator.eye and scene is not unscaled:
            return PanelSummary(time, own, self.operator.eye.measure(scene), assessed_stimulus=stimulus)
        return PanelSummary(time, own, stimulus)

    def _seen(
        self, state: EyeState | None, stimulus: Stimulus, dt: float, fade: Fade | None
    ) -> tuple[EyeState | None, EyeState]:
        """The eye in the instant before a frame appears, and in the instant after."""
        assert self.eye
        if state and fade:
            waited: EyeState | None = self.eye.wait_through_fade(
                state, fade.end(state.stimulus, stimulus), dt
            )
        else:
            waited = self.eye.wait(state, dt) if state else None
        return waited, self.eye.see(waited, stimulus)

    def adapt_eye(
        self, before: PanelState | None, summary: PanelSummary, fade: Fade | None
    ) -> tuple[PanelState, Step]:
        """The state after a summary, but for the operator's; and the step that the operator is to take.

        `before` is None for an observer who is to be fully adapted. With no `fade`, the earlier light holds
        until the summary's time.
        """
        dt, given, eye, assessed = summary.time - (before or summary).time, summary.operator, None, None
        if self.eye and summary.stimulus:
            waited, eye = self._seen(before.eye if before else None, summary.stimulus, dt, fade)
            given = WithEye(given, waited, eye) if self.operator.eye else given
            if summary.assessed_stimulus or (before and before.assessed_eye):
                earlier = before.eye_for_figures if before else None
                assessed = self._seen(earlier, summary.assessed_stimulus or summary.stimulus, dt, fade)[1]
        return PanelState(summary.time, None, eye, summary.thumbnail, assessed), Step(given, dt, not before)
