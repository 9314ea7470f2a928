"""A frame's way through one panel: an observer's eye and an operator, with the clock, lights and cuts."""

from dataclasses import dataclass, replace

import numpy as np

from hdrvid.assessment import Assessment
from hdrvid.assessment.photometry import Photometers
from hdrvid.eye import make_eye
from hdrvid.operators.base import WithEye
from hdrvid.pipeline import cuts
from hdrvid.pipeline.scenes import Scenes
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.vision.gaze import Gaze


@dataclass(frozen=True)
class FrameResult:
    scene: Scene
    drawn: Shading
    """The operator's own picture."""
    shown: Shading
    """That picture with any lost edges."""
    assessment: Assessment | None


class PanelPipeline:
    """Measure, adapt, then draw and assess. Only `adapt` depends on earlier frames.

    The eye is measured and adapted here, once a frame, for the operator and the assessment alike.
    """

    def __init__(
        self, settings: Settings, scenes: Scenes, gain: float = 1.0, *, assessed: bool = False
    ) -> None:
        self._settings, self._scenes, self._gain = settings, scenes, gain
        self._operator = settings.make_operator()
        self._is_assessed = assessed or settings.overlay != "none"
        self._eye = self._operator.eye or (make_eye(settings.viewing) if self._is_assessed else None)
        self._reads = (*self._operator.reads, *(self._eye.reads if self._eye else ()))
        if self._is_assessed and settings.viewing.glare:
            self._reads += ("veil",)

    def steer(self, gaze: Gaze, light: float) -> None:
        """For a live observer: these hold from now on, in the place of `--look` and `--light`."""
        look = ((0.0, gaze.yaw, gaze.pitch),) * self._settings.is_looking
        self._settings = replace(self._settings, look=look, light=((0.0, light),))

    @property
    def _untinted(self) -> Settings:
        return (
            replace(self._settings, lens_yellowing=0.0) if self._settings.lens_yellowing else self._settings
        )

    def _scene(self, picture: Picture, time: float) -> Scene:
        return self._scenes.get(picture, self._settings, self._gain, time)

    def start(self, picture: Picture, time: float) -> None:
        """Have the device begin on a frame that will be measured later, at this time of the observer's."""
        self._scene(picture, time).start(self._reads)

    def _summary(self, scene: Scene, time: float) -> PanelSummary:
        scene.start(self._reads)
        return PanelSummary(
            time, self._operator.measure(scene), self._eye.measure(scene) if self._eye else None
        )

    def _thumbnail(self, picture: Picture, scene: Scene) -> np.ndarray:
        """A turn of the head is no cut, however quick."""
        if self._settings.is_looking:
            scene = self._scenes.whole(picture, self._untinted, self._gain, picture.size)
        return scene.cached("thumbnail", None, lambda: cuts.thumbnail(scene))

    def measure(self, picture: Picture, time: float, elapsed: float) -> list[PanelSummary]:
        """Summaries of a frame that is shown at `time` seconds of output, `elapsed` after the one before.

        There is one for each step of `--light` since that frame, so that a step acts from its own time
        at any frame rate, and one for the frame itself. The field of `--adapted-to` comes before them all.
        """
        settings, summaries = self._settings, []
        now, before = time * settings.time_scale, (time - elapsed) * settings.time_scale
        if settings.adapted_to and time == 0:
            summaries.append(
                self._summary(self._scenes.uniform(self._scene(picture, 0), settings.adapted_to), 0)
            )
        for moment in (*(at for at, _ in settings.light if before + 1e-9 < at < now - 1e-9), now):
            scene = self._scene(picture, moment)
            thumbnail = self._thumbnail(picture, scene) if settings.cuts == "reset" else None
            summaries.append(replace(self._summary(scene, moment), thumbnail=thumbnail))
        return summaries

    def _step(self, before: PanelState | None, summary: PanelSummary) -> PanelState:
        """`before` is None for an observer who is to be fully adapted."""
        dt, given, eye = summary.time - (before or summary).time, summary.operator, None
        if self._eye and summary.stimulus:
            waited = self._eye.wait(before.eye, dt) if before and before.eye else None
            eye = self._eye.see(waited, summary.stimulus)
            given = WithEye(given, waited, eye) if self._operator.eye else given
        operator = self._operator.adapt(before and before.operator, given, dt)
        return PanelState(summary.time, operator, eye, summary.thumbnail)

    def adapt(self, state: PanelState | None, summaries: list[PanelSummary]) -> PanelState:
        for summary in summaries:
            is_cut = state is not None and cuts.is_cut(state.thumbnail, summary.thumbnail)
            state = self._step(None if is_cut or self._settings.adaptation == "off" else state, summary)
        assert state
        return state

    def photometers(self, picture: Picture, time: float) -> Photometers:
        """At this time of the observer's."""
        lenses = self._settings, self._untinted
        return Photometers(*(self._scenes.photometer(picture, each, self._gain, time) for each in lenses))

    def assess(self, picture: Picture, state: PanelState) -> Assessment | None:
        """None if nothing has asked for figures."""
        if not (self._eye and state.eye and self._is_assessed):
            return None
        time = state.time
        return Assessment(self._scene(picture, time), self._eye, state.eye, self.photometers(picture, time))

    def see(self, picture: Picture, state: PanelState) -> FrameResult:
        scene = self._scene(picture, state.time)
        drawn, assessment = self._operator.render(scene, state.operator), self.assess(picture, state)
        shown = assessment.marked(drawn) if assessment and self._settings.overlay == "visibility" else drawn
        return FrameResult(scene, drawn, scene.framed(shown), assessment)
