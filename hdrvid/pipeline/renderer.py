"""The way of a frame through all the panels of a job."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property

from hdrvid.devices.backend import Backend, Planes
from hdrvid.media.read.source import Frame
from hdrvid.media.write.clip import Write
from hdrvid.pipeline.captions import caption
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.layout import blank, paste
from hdrvid.pipeline.opening import waits_for_a_fade
from hdrvid.pipeline.panel import PanelPipeline
from hdrvid.pipeline.recorder import Recorder
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.stages.picture import Picture
from hdrvid.state import Values

Summaries = list[list[Values]]
States = list[Values] | None
"""One for each panel, or None before the first frame."""


class Renderer:
    def __init__(self, job: Job, backend: Backend) -> None:
        self._job, self._backend, scenes = job, backend, Scenes(backend, job.size)
        self._pipelines = [
            PanelPipeline(panel.settings, scenes, gain, figures=job.figures)
            for panel, gain in zip(job.panels, job.gains, strict=True)
        ]
        self.seconds: dict[str, float] = defaultdict(float)
        """Where this thread's time went."""

    @cached_property
    def _arrival(self) -> Picture:
        return self._job.source.picture(self._job.arrival)

    def measure(self, frame: Frame) -> Summaries:
        """Through an opening on black, the observer's eye is already on the picture that it arrives at."""
        job, summaries = self._job, []
        # With this frame's bars, or a state that is a picture would not fit it.
        early = replace(self._arrival, bars=frame.picture.bars) if frame.index < job.arrival else None
        for panel, pipeline in zip(job.panels, self._pipelines, strict=True):
            picture = (
                early if early and waits_for_a_fade(panel.settings, figures=job.figures) else frame.picture
            )
            summaries.append(pipeline.measure(picture, float(frame.time), float(frame.elapsed)))
        return summaries

    def adapt(self, states: States, summaries: Summaries) -> list[Values]:
        return [
            pipeline.adapt(states[i] if states else None, summaries[i])
            for i, pipeline in enumerate(self._pipelines)
        ]

    def render(self, frame: Frame, states: list[Values], recorder: Recorder | None) -> Planes:
        job, grid = self._job, self._job.grid
        left, top = margins(frame.picture, job.size)
        is_alone = grid.count == 1 and not (left or top or grid.caption_height)
        canvas = () if is_alone else blank(job.output.encoding, grid.size)
        watched = []
        for index, (pipeline, state) in enumerate(zip(self._pipelines, states, strict=True)):
            encoding = replace(job.output.encoding, gamma=job.panels[index].settings.gamma)
            seen = pipeline.see(frame.picture, state)
            planes = seen.shown.encoded(self._backend, encoding, seen.scene.aperture)
            if recorder:
                watched.append((seen, state["time"], planes, encoding))
            if is_alone:
                canvas = planes
                continue
            x, y = grid.corner(index)
            paste(canvas, planes, encoding, x + left, y + top)
            if grid.caption_height:
                strip = caption(
                    job.panels[index].label, state["time"], (grid.panel[0], grid.caption_height), encoding
                )
                paste(canvas, strip, encoding, x, y + grid.panel[1])
        if recorder:
            recorder.add(frame, watched)
        return canvas

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - start

    def play(
        self,
        span: tuple[int, int | None],
        states: States,
        write: Write,
        recorder: Recorder | None,
        advance: Callable[[int], object],
    ) -> States:
        """Render the frames from the first index of `span` up to the second. Gives the states after them."""
        with closing(self._job.source.frames(*span)) as frames:
            while True:
                with self._timed("waiting to decode"):
                    frame = next(frames, None)
                if frame is None:
                    return states
                with self._timed("measure"):
                    summaries = self.measure(frame)
                with self._timed("adapt"):
                    states = self.adapt(states, summaries)
                with self._timed("render"):
                    planes = self.render(frame, states, recorder)
                with self._timed("waiting to encode"):
                    write(planes, frame.number, frame.time)
                advance(1)
