"""The way of a frame through all the panels of a job."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property

from hdrvid.assessment.targets import Finder
from hdrvid.devices.backend import Backend, Planes
from hdrvid.media.read.source import Frame
from hdrvid.media.write.clip import Write
from hdrvid.pipeline.captions import caption
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.layout import blank, paste
from hdrvid.pipeline.legend import legend
from hdrvid.pipeline.opening import waits_for_a_fade
from hdrvid.pipeline.outlines import Placing, outline_targets
from hdrvid.pipeline.panel import PanelPipeline
from hdrvid.pipeline.recorder import Recorder
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.stages.picture import Picture
from hdrvid.stages.screen import Encoding
from hdrvid.state import Values

Summaries = list[list[Values]]
States = list[Values] | None
"""One for each panel, or None before the first frame."""


class Renderer:
    def __init__(self, job: Job, backend: Backend) -> None:
        self._job, self._backend, scenes = job, backend, Scenes(backend, job.size)
        self._pipelines = [
            PanelPipeline(settings, scenes, gain, assessed=job.is_assessed)
            for settings, gain in zip(job.drawing, job.gains, strict=True)
        ]
        self._finder = Finder(job.targets)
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
                early
                if early and waits_for_a_fade(panel.settings, assessed=job.is_assessed)
                else frame.picture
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
        is_alone = grid.size == grid.panel and not (left or top)
        canvas = () if is_alone or job.output.kind == "none" else blank(job.output.encoding, grid.size)
        regions, watched = self._finder.regions(frame.number), []
        for index, (panel, pipeline, state) in enumerate(
            zip(job.panels, self._pipelines, states, strict=True)
        ):
            encoding = replace(job.output.encoding, gamma=panel.settings.gamma)
            seen = pipeline.see(frame.picture, state)
            planes = seen.shown.encoded(self._backend, encoding, seen.scene.aperture) if job.is_drawn else ()
            if recorder:
                watched.append((seen, row := recorder.row(seen, state["time"], regions, planes, encoding)))
                if panel.settings.overlay == "targets" and planes:
                    placing = Placing(frame.picture.size, job.size, (left, top), seen.scene.view.wraps)
                    outline_targets(
                        planes, encoding, placing, regions, row["targets"], job.settings.needed_level
                    )
            if is_alone:
                canvas = planes
            elif canvas:
                x, y = grid.corner(index)
                paste(canvas, planes, encoding, x + left, y + top)
                self._add_strips(canvas, encoding, index, state["time"])
        if recorder:
            recorder.add(frame, regions, watched)
        return canvas

    def _add_strips(self, canvas: Planes, encoding: Encoding, index: int, time: float) -> None:
        grid, panel = self._job.grid, self._job.panels[index]
        (x, y), (width, height) = grid.corner(index), grid.panel
        if grid.caption_height:
            paste(
                canvas,
                caption(panel.label, time, (width, grid.caption_height), encoding),
                encoding,
                x,
                y + height + grid.legend_height,
            )
        if ends := self._job.legends[index]:
            strip = legend(ends, (width, grid.legend_height), encoding)
            paste(canvas, strip, encoding, x, y + height)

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
