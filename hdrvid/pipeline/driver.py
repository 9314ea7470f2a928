"""Stepping one observer through time. Jobs, `Mapper` and the viewer all do that with a `Driver`.

Every rule about time is here: the first frame, `--adapted-to`, a fade from black, cuts, `--light`,
`--between` and `--time-scale`.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrvid.devices.backend import Backend, Image
from hdrvid.operators.base import Step
from hdrvid.pipeline import between, cuts, fixation
from hdrvid.pipeline.between import Fade
from hdrvid.pipeline.fade_in import FadeIn, FadeInDetector
from hdrvid.pipeline.panel import FrameResult, PanelPipeline
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.scenes import Scenes
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Reduction, Scene
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.visual_field import VisualField

if TYPE_CHECKING:  # they are loaded late, as a plain run has no use for them
    from hdrvid.assessment.frame import Assessment
    from hdrvid.assessment.photometry import Photometers


class TimedPicture(NamedTuple):
    """A picture, and when it appears."""

    picture: Picture
    position: int = 0
    """The index of its frame in the clip."""
    time: float = 0.0
    """Seconds of output since the first frame, before `--time-scale`."""


class _Arrival(NamedTuple):
    """How things stood when the frame in view first appeared."""

    position: int
    time: float
    state: PanelState
    settings: Settings


class DriverMemory(NamedTuple):
    """All that `advance` remembers. It never changes, so a driver can be put back to it."""

    state: PanelState | None
    last_time: float
    arrival: _Arrival | None


def skips_fade_in(settings: Settings, *, has_eye: bool) -> bool:
    """Whether a panel has a memory that starts from the end of a fade from black.

    With `--adapted-to` the user has said where the observer comes from, so black is then real darkness.
    """
    has_memory = has_eye or settings.overlay != "none" or settings.operator_class.has_memory()
    return has_memory and settings.adaptation != "off" and settings.adapted_to is None


class Driver:
    """`step` takes a frame through `measure`, `adapt` and `result`. Only `adapt` reads or changes `state`.

    A long job calls the three apart, so that it can measure frames in any order and on any machine.
    """

    def __init__(
        self,
        settings: Settings,
        scenes: Scenes,
        gain: float = 1.0,
        fade_in: FadeIn | None = None,
        *,
        assessed: bool = False,
        with_eye: bool = False,
        held_code: float = 0.0,
    ) -> None:
        """`gain` multiplies the calibration. If the panel is `assessed`, each result has an assessment.

        `with_eye` only keeps an eye adapted, so that `assessment` can be called when it is wanted.
        `held_code` is that of `ViewingConditions`.
        """
        self.scenes, self._settings, self._gain, self._fade_in = scenes, settings, gain, fade_in
        self._is_assessed = assessed or settings.overlay != "none"
        self._has_figures = self._is_assessed or with_eye
        self.panel = PanelPipeline(settings, needs_eye=self._has_figures, held_code=held_code)
        self._skips_fade_in = skips_fade_in(settings, has_eye=self.panel.eye is not None)
        for_edges: tuple[Reduction, ...] = ("veil",) if settings.glare else ()
        to_assess: tuple[Reduction, ...] = ("sample_luminance", *for_edges) if self._is_assessed else ()
        self._reads_for_figures = (*self.panel.eye.reads, *to_assess) if self.panel.eye else ()
        self.state: PanelState | None = None
        """None before the first frame. Setting it to None makes the observer start again."""
        self._last_time = 0.0
        self._arrival: _Arrival | None = None
        self.fixated: fixation.Place | None = None
        """What is looked at, in place of `--gaze`. It changes what is seen, but not the eye's state."""
        self.overlay = settings.overlay

    @property
    def memory(self) -> DriverMemory:
        return DriverMemory(self.state, self._last_time, self._arrival)

    @memory.setter
    def memory(self, memory: DriverMemory) -> None:
        self.state, self._last_time, self._arrival = memory

    def steer(self, gaze: Gaze | None, light: float | None) -> None:
        """Hold a gaze or a gain from now on, in place of `--look` or `--light`. None changes nothing."""
        if gaze is not None and self._settings.is_looking:
            self._settings = replace(self._settings, look=((0.0, gaze.yaw, gaze.pitch),))
        if light is not None:
            self._settings = replace(self._settings, light=((0.0, light),))

    @property
    def _untinted(self) -> Settings:
        settings = self._settings
        return replace(settings, lens_yellowing=0.0) if settings.lens_yellowing else settings

    def _scene(self, picture: Picture, moment: float) -> Scene:
        return self.scenes.get(picture, self._settings, self._gain, moment)

    def _started(self, picture: Picture, moment: float) -> tuple[Scene, Scene]:
        """The scene for the operator and that for the figures, with the device at work on both."""
        scene = unscaled = self._scene(picture, moment)
        if self._has_figures:
            unscaled = self.scenes.for_figures(picture, self._settings, self._gain, moment)
        scene.start((*self.panel.reads, *self._reads_for_figures * (scene is unscaled)))
        self.panel.operator.start(scene)
        unscaled.start(self._reads_for_figures)
        return scene, unscaled

    def _moment(self, frame: TimedPicture) -> float:
        """The time on the observer's clock."""
        return frame.time * self._settings.time_scale

    def _is_fading_in(self, frame: TimedPicture) -> bool:
        return self._fade_in is not None and frame.position < self._fade_in.end

    def prefetch(self, frame: TimedPicture) -> None:
        """Have the device begin on a frame that will be measured later."""
        if not self._is_fading_in(frame):
            self._started(frame.picture, self._moment(frame))

    def _thumbnail(self, picture: Picture, scene: Scene) -> np.ndarray:
        """Cuts are detected on the whole panorama, so that a fast head turn is not taken for one."""
        if self._settings.is_looking:
            scene = self.scenes.whole(picture, self._untinted, self._gain, picture.size)
        return scene.cached("thumbnail", None, lambda: cuts.thumbnail(scene))

    def measure(self, frame: TimedPicture, elapsed: float | None) -> list[PanelSummary]:
        """The summaries that lead up to a frame, `elapsed` seconds after the one before; None for the first.

        The uniform field of `--adapted-to` comes first. Then each step of `--light` since the frame before
        has one, so that it acts from its own time at any frame rate. The last is that of the frame itself.
        Throughout a fade from black, the observer is given the picture on which the fade ends.
        """
        settings, picture, summaries = self._settings, frame.picture, []
        if self._fade_in and self._skips_fade_in and self._is_fading_in(frame):
            picture = self._fade_in.stand_in_for(picture)
        now, before = self._moment(frame), (frame.time - (elapsed or 0)) * settings.time_scale
        if settings.adapted_to and elapsed is None:
            field = self.scenes.uniform(self._scene(picture, now), settings.adapted_to)
            summaries.append(self.panel.measure(field, field, now))
        for moment in (*(at for at, _ in settings.light if before + 1e-9 < at < now - 1e-9), now):
            scene, unscaled = self._started(picture, moment)
            summary = self.panel.measure(scene, unscaled, moment)
            is_cut_sought = settings.cuts == "reset" or settings.between == "smooth"
            summaries.append(
                replace(summary, thumbnail=self._thumbnail(picture, scene)) if is_cut_sought else summary
            )
        return summaries

    def _is_coarse(self, before: PanelState, after: PanelState, *, may_be_fade: bool) -> bool:
        """Whether the figures may owe something to a step of light between frames that are far apart."""
        old, new, eye = before.eye_for_figures, after.eye_for_figures, self.panel.eye
        if not (self._has_figures and eye and old and new):
            return False
        if may_be_fade and after.time - before.time > between.COARSE_SECONDS + 1e-6:
            fade = Fade.of(self._settings.light, before.time, after.time, after.time)
            if fade and fade.is_large(old.stimulus, new.stimulus):
                return True
        return before.is_coarse and eye.mean_elevation(new) > between.RECOVERED

    def _adapt_eye(
        self, before: PanelState | None, summaries: list[PanelSummary], is_steered: bool
    ) -> tuple[PanelState, list[Step]]:
        """The state after one frame, but for the operator's; and the steps that the operator is to take."""
        settings, due, steps = self._settings, summaries[-1].time, []
        is_cut = before is not None and cuts.is_cut(before.thumbnail, summaries[0].thumbnail)
        state = before = None if is_cut and settings.cuts == "reset" else before
        # No shot is one frame long, so a cut that follows a cut is fast motion.
        is_step = settings.between != "smooth" or is_steered or bool(before and is_cut and not before.is_cut)
        for summary in summaries:
            if settings.adaptation == "off":
                state = before = None
            fade = Fade.of(settings.light, state.time, summary.time, due) if state and not is_step else None
            state, step = self.panel.adapt_eye(state, summary, fade)
            steps.append(step)
        assert state
        may_be_fade = is_step and not is_steered and settings.between != "step"
        is_coarse = before is not None and self._is_coarse(before, state, may_be_fade=may_be_fade)
        is_cut = is_cut and settings.between == "smooth"
        if is_coarse or is_cut:
            state = replace(state, is_coarse=is_coarse, is_cut=is_cut)
        return state, steps

    def adapt(self, frames: Sequence[list[PanelSummary]], *, is_steered: bool = False) -> list[PanelState]:
        """The state after each of these frames. The eye goes through them all first, and then the operator.

        If the light `is_steered`, any change since the last call is the user's, and so is a step.
        """
        state, steps, reached = self.state, list[Step](), []
        for summaries in frames:
            state, own = self._adapt_eye(state, summaries, is_steered)
            steps += own
            reached.append((state, len(steps) - 1))
        operators = self.panel.operator.adapt_each(self.state.operator if self.state else None, steps)
        states = [replace(state, operator=operators[last]) for state, last in reached]
        self.state = states[-1]
        return states

    def _visual_field(self, frame: TimedPicture) -> VisualField | None:
        return fixation.visual_field(frame.picture, self._settings, self.fixated)

    def photometers(self, frame: TimedPicture) -> "Photometers":
        from hdrvid.assessment.photometry import Photometers
        from hdrvid.pipeline.photometry import photometer

        through_lens, at_eye = (
            photometer(self.scenes, frame.picture, own, self._gain, self._moment(frame))
            for own in (self._settings, self._untinted)
        )
        return Photometers(
            replace(through_lens, visual_field=self._visual_field(frame)),
            replace(at_eye, grid=road_grid(frame.picture, self._settings)),
        )

    def scene(self, frame: TimedPicture) -> Scene:
        """What the observer has in view."""
        return self._scene(frame.picture, self._moment(frame))

    def assessment(self, frame: TimedPicture) -> "Assessment":
        """The assessment of the frame that was adapted to last. The panel must have an eye."""
        from hdrvid.assessment.frame import Assessment

        assert self.panel.eye and self.state and self.state.eye_for_figures
        scene = self.scenes.for_figures(frame.picture, self._settings, self._gain, self._moment(frame))
        eye = self.panel.eye, self.state.eye_for_figures
        return Assessment(scene, *eye, self.photometers(frame), self.state.is_coarse, frame.picture.depth)

    def result(self, frame: TimedPicture) -> FrameResult:
        """The result of the frame that was adapted to last."""
        assert self.state
        scene = self.scene(frame)
        drawn = self.panel.operator.render_fixated(scene, self.state.operator, self._visual_field(frame))
        assessment = self.assessment(frame) if self._is_assessed else None
        marked = assessment.marked(drawn, self.overlay) if assessment else drawn
        return FrameResult(scene, drawn, scene.framed(marked), assessment)

    def pause(self) -> None:
        """Declare that the clip stands still, so that the time until its next frame is not that of a fade."""
        self._arrival = None

    def advance(self, frame: TimedPicture) -> None:
        """Measure the next frame, and adapt to it.

        The viewer shows a frame several times. The next is then reached from where that one first appeared,
        as in a job, unless the user has changed the gaze or the light since.
        """
        arrival, since = self._arrival, self._last_time
        if not (self.state and arrival and arrival.settings == self._settings):
            arrival = None
        is_next = arrival is not None and arrival.position != frame.position
        if arrival and is_next:
            self.state, since = arrival.state, arrival.time
        summaries = self.measure(frame, frame.time - since if self.state else None)
        (state,) = self.adapt([summaries], is_steered=not is_next)
        if is_next or not arrival:
            self._arrival = _Arrival(frame.position, frame.time, state, self._settings)
        self._last_time = frame.time

    def step(self, frame: TimedPicture) -> FrameResult:
        self.advance(frame)
        return self.result(frame)


class StreamDriver(Driver):
    """A driver for frames that arrive one by one, with no way to look ahead.

    It takes each frame that may end a fade from black for that end, and starts again from time 0 with it. So
    once the fade is over, the observer is in the state that a job would have reached.
    """

    def __init__(self, settings: Settings, scenes: Scenes) -> None:
        super().__init__(settings, scenes, with_eye=True)
        self._detector, self._has_seen_light = FadeInDetector(), False

    def copy(self, backend: Backend) -> "StreamDriver":
        """A driver in the same state that shares nothing with this one, and runs on another back end."""
        own = self.state.operator if self.state else None
        images = (
            [value for value in own.values() if isinstance(value, Image)] if isinstance(own, dict) else []
        )
        # `deepcopy` takes what it finds in its memo as copied already.
        memo: dict[int, object] = {
            id(image): backend.upload(self.scenes.backend.download(image)) for image in images
        }
        return deepcopy(self, memo | {id(self.scenes): Scenes(backend, self.scenes.size)})

    def _start_again(self, frame: TimedPicture) -> None:
        before, self.state = self.state, None
        super().advance(TimedPicture(frame.picture))
        if before and self.state and not self.panel.operator.has_memory():
            # False colour keeps the decades of its first light.
            self.state = replace(self.state, operator=before.operator)
            self.pause()

    def advance(self, frame: TimedPicture) -> None:
        is_settled = self._detector.is_over and self._has_seen_light
        level = 1.0 if is_settled else self.scenes.brightness(frame.picture)
        is_end = self._detector.is_end(frame.time, level)
        # Black cannot calibrate anything, so the calibration waits for the first light, however late it is.
        if is_end or (level and not self._has_seen_light):
            self._gain = self.scenes.calibrate(frame.picture, self._settings, "the frames")
            self._has_seen_light = True
        if is_end and self._skips_fade_in:
            self._start_again(frame)
        super().advance(frame)
