"""A tab's observers in time: its place in the clip, what steers them, and their history through a seek."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from hdrvid.errors import HdrvidError
from hdrvid.pipeline.driver import TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.scenes import Scenes
from hdrvid.settings.values import light_step
from hdrvid.view.checkpoints import Checkpoint, Checkpoints
from hdrvid.view.controls import Choice
from hdrvid.view.live_panel import LivePanel
from hdrvid.view.playback import Playback
from hdrvid.view.recording import Recording
from hdrvid.view.viewer_input import ViewerInput
from hdrvid.vision.gaze import Gaze, gaze_at

_REPLAY = 0.25
"""Seconds for which frames are replayed toward a seek's end, before a picture shows the progress."""


class Observers:
    """A seek replays the frames that lead up to its end, so that the eyes have the history of a job."""

    def __init__(self, viewer_input: ViewerInput, scenes: Scenes) -> None:
        self._input, self._scenes, self._given = viewer_input, scenes, viewer_input.job.settings
        self.playback, self.time_scale = Playback(viewer_input), self._given.time_scale
        # Until they are touched, the gaze and the light follow the command line.
        self.gaze: Gaze | None = None
        self.light: float | None = None
        self.adapts_in_pause = not viewer_input.is_clip
        self.sought: int | None = None
        """The frame at which a replay that is under way ends."""
        self._has_past = True
        """Whether `--adapted-to` still holds."""
        self.choices: tuple[Choice, ...] = ()
        self._begin(viewer_input.first_choices)

    def _fade_in(self, design: int) -> FadeIn | None:
        """Any fade from black that starts at the present frame, as `map --frames` would find it."""
        playback, source = self.playback, self._input.job.inputs[design].source
        if self._input.is_clip:
            with suppress(HdrvidError):  # a bad frame is reported when it is played
                return FadeIn.find(source, self._scenes.brightness, playback.pictures[design], playback.index)
        return None

    def _options(self, choice: Choice) -> Mapping[str, Any]:
        options = choice.on(self._input.panels[choice.design])
        return {name: value for name, value in options.items() if self._has_past or name != "adapted_to"}

    def _begin(self, choices: tuple[Choice, ...]) -> None:
        """Start with new observers, who are adapted to what they see first."""
        fades, gains = {each.design: self._fade_in(each.design) for each in choices}, self._input.job.gains
        self.panels = [
            LivePanel(self._options(each), each.design, self._scenes, gains[each.design], fades[each.design])
            for each in choices
        ]
        self.first_light = [
            (fade.picture if (fade := fades[each.design]) else self.playback.pictures[each.design])
            for each in choices
        ]
        self.choices, self.time, self.recording = choices, 0.0, Recording(self.playback.number)
        self._start, self.clip_start, self._checkpoints = (
            self.playback.index,
            self.playback.time,
            Checkpoints(),
        )
        self._steered_at_start, self._is_as_begun = self._steered, True

    @property
    def _steered(self) -> tuple:
        return self.gaze, self.light, self.time_scale

    def _steering_at(self, moment: float) -> tuple[Gaze, float]:
        light = light_step(self._given.light, moment)[1] if self.light is None else self.light
        return gaze_at(self._given.look, moment) if self.gaze is None else self.gaze, light

    @property
    def steering(self) -> tuple[Gaze, float]:
        return self._steering_at(self.time)

    def restart(self, choices: tuple[Choice, ...]) -> None:
        """Start adapted to the present view, or to that at the end of a replay."""
        self.gaze, self.light = self.steering
        self._has_past, sought, self.sought = False, self.sought, None
        try:
            if sought is not None:
                self.playback.seek(sought)
        finally:
            self._begin(choices)

    def _replay_from(self, start: int, end: int, choices: tuple[Choice, ...]) -> None:
        try:
            self.playback.seek(start)
        finally:
            self.sought = end
            self._begin(choices)

    def choose(self, choices: tuple[Choice, ...]) -> None:
        """In a clip, the new observers see what the old ones have seen."""
        if self._input.is_clip:
            self._replay_from(
                self._start, self.playback.index if self.sought is None else self.sought, choices
            )
        else:
            self.restart(choices)

    def _recall(self, checkpoint: Checkpoint) -> None:
        for panel, memory in zip(self.panels, checkpoint.memories, strict=True):
            panel.recall(memory)
        self.recording.cut(checkpoint.clip_time - self.clip_start)
        for skipped in self._input.times[self.playback.index + 1 : checkpoint.frame]:
            since = float(skipped) - self.clip_start
            self.recording.add(since, *self._steering_at(since * self.time_scale))
        self.time = checkpoint.observer_time
        self.playback.seek(checkpoint.frame)
        self.playback.time = checkpoint.clip_time

    def seek(self, index: int) -> None:
        playback, index = self.playback, min(index, len(self._input.times) - 1)
        checkpoint = self._checkpoints.latest(index) if self._is_replayable() else None
        if self._given.moments:  # they have no history
            self.sought = index
            self.restart(self.choices)
        elif checkpoint and not checkpoint.frame <= playback.index <= index:
            self.sought = index
            self._recall(checkpoint)
        elif index < playback.index:
            self._replay_from(self._start * (index >= self._start), index, self.choices)
        else:
            self.sought = index

    def _is_replayable(self) -> bool:
        """Whether the checkpoints hold: since the start, nothing was steered and no pause counted."""
        self._is_as_begun &= self._steered == self._steered_at_start
        return self._is_as_begun

    def resize(self, size: tuple[int, int]) -> None:
        """An operator that remembers pixels must begin again."""
        self._scenes.size = size
        for panel in (panel for panel in self.panels if panel.remembers_pixels):
            panel.forget()
            self._is_as_begun = False

    def frame(self, panel: LivePanel) -> TimedPicture:
        return TimedPicture(self.playback.pictures[panel.design], self.playback.index, self.time)

    def watch(self) -> None:
        """Have each observer adapt to the present frame."""
        playback, frames = self.playback, list(map(self.frame, self.panels))
        self.recording.add(
            playback.time - self.clip_start if self._input.is_clip else self.time, *self.steering
        )
        for panel, frame in zip(self.panels, frames, strict=True):
            panel.prepare(frame, self.gaze, self.light)
        for panel, frame in zip(self.panels, frames, strict=True):
            panel.advance(frame)
        if self._input.is_clip and self._is_replayable():
            memories = [panel.memory for panel in self.panels]
            self._checkpoints.offer(Checkpoint(playback.index, playback.time, self.time, memories))

    def replay(self, on_each: Callable[[], object]) -> None:
        """Go some of the way to the end of a seek. `on_each` is called for each frame that is not shown."""
        playback, deadline = self.playback, time.monotonic() + _REPLAY
        while self.sought is not None and playback.index < self.sought and time.monotonic() < deadline:
            self.watch()
            on_each()
            before = playback.time
            try:
                playback.step()
            finally:
                self.time += (playback.time - before) * self.time_scale
        if playback.index == self.sought:
            self.sought = None

    def wait(self, seconds: float) -> None:
        """Let time pass: at the clip's pace while that plays, and in a pause only if that is wanted."""
        playback = self.playback
        if playback.is_playing:
            self.time += playback.advance(seconds) * self.time_scale
        elif self.adapts_in_pause and seconds:
            self.time += seconds * self.time_scale
            self._is_as_begun = False
            self.recording.has_pauses |= playback.time > self.clip_start and not playback.is_at_end
            for panel in self.panels:
                panel.pause()
