"""One panel's eye and operator, for one scene at a time. `driver.py` decides which scenes they get."""

from dataclasses import dataclass

from hdrvid.assessment import Assessment
from hdrvid.eye import make_eye
from hdrvid.operators.base import WithEye
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.settings import Settings
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading


@dataclass(frozen=True)
class FrameResult:
    """What one observer makes of one frame. Its pictures are rendered only when they are asked for."""

    scene: Scene
    drawn: Shading
    """The operator's own picture."""
    shown: Shading
    """That picture with any lost edges marked."""
    assessment: Assessment | None
    """None if nothing has asked for figures."""


class PanelPipeline:
    """The eye is measured and adapted once a frame, for the operator and the assessment alike."""

    def __init__(self, settings: Settings, *, needs_eye: bool) -> None:
        self.operator = settings.make_operator()
        self.eye = self.operator.eye or (make_eye(settings.viewing) if needs_eye else None)
        self.reads = (*self.operator.reads, *(self.eye.reads if self.eye else ()))

    def measure(self, scene: Scene, time: float) -> PanelSummary:
        return PanelSummary(time, self.operator.measure(scene), self.eye.measure(scene) if self.eye else None)

    def adapt(self, before: PanelState | None, summary: PanelSummary) -> PanelState:
        """The state after a summary. `before` is None for an observer who is to be fully adapted."""
        dt, given, eye = summary.time - (before or summary).time, summary.operator, None
        if self.eye and summary.stimulus:
            waited = self.eye.wait(before.eye, dt) if before and before.eye else None
            eye = self.eye.see(waited, summary.stimulus)
            given = WithEye(given, waited, eye) if self.operator.eye else given
        operator = self.operator.adapt(before.operator if before else None, given, dt)
        return PanelState(summary.time, operator, eye, summary.thumbnail)
