"""The way of a frame through all the panels of a job."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Backend, Pending, Planes
from hdrvid.media.read.source import Frame
from hdrvid.media.write.clip import Write
from hdrvid.painting.captions import caption
from hdrvid.painting.layout import blank, paste
from hdrvid.painting.legend import legend
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.opening import waits_for_a_fade
from hdrvid.pipeline.panel import PanelPipeline
from hdrvid.pipeline.recorder import Recorder, Watched
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.pipeline.targets import RegionFinder
from hdrvid.pipeline.targets.placement import placed
from hdrvid.stages.picture import Picture, Size

Regions = dict[str, Region]
Summaries = list[list[PanelSummary]]
States = list[PanelState] | None
"""One for each panel, or None before the first frame."""


class Renderer:
    def __init__(self, job: Job, backend: Backend) -> None:
        self._job, self._backend, scenes = job, backend, Scenes(backend, job.size)
        self._pipelines = [
            PanelPipeline(settings, scenes, gain, assessed=job.is_assessed)
            for settings, gain in zip(job.drawing, job.gains, strict=True)
        ]
        self._encodings = [replace(job.output.encoding, gamma=panel.settings.gamma) for panel in job.panels]
        self._finder = RegionFinder(job.targets)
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

    def adapt(self, states: States, summaries: Summaries) -> list[PanelState]:
        return [
            pipeline.adapt(states[i] if states else None, summaries[i])
            for i, pipeline in enumerate(self._pipelines)
        ]

    def render(
        self, frame: Frame, regions: Regions, states: list[PanelState], recorder: Recorder | None
    ) -> Pending:
        """The device may still be at work on the frame when this returns."""
        job, drawn, rows = self._job, [], []
        for pipeline, encoding, state in zip(self._pipelines, self._encodings, states, strict=True):
            seen = pipeline.see(frame.picture, state)
            drawn.append(
                seen.shown.started(self._backend, encoding, seen.scene.aperture) if job.is_drawn else tuple
            )
            if recorder:
                rows.append((seen, recorder.row(seen, state.time, regions, drawn[-1], encoding)))

        def finished() -> Planes:
            bars = margins(frame.picture, job.size)
            if recorder:
                recorder.add(frame, regions, watched := [(seen, row()) for seen, row in rows])
                self._outline(frame, regions, watched, drawn)
            if job.output.kind == "none" or (job.grid.size == job.grid.panel and not any(bars)):
                return drawn[0]()
            return self._laid_out(drawn, bars, [state.time for state in states])

        return finished

    def _outline(self, frame: Frame, regions: Regions, watched: list[Watched], drawn: list[Pending]) -> None:
        job = self._job
        for panel, (seen, row), pending, encoding in zip(
            job.panels, watched, drawn, self._encodings, strict=True
        ):
            if panel.settings.overlay == "targets" and job.is_drawn:
                placing, own = placed(seen.scene, frame.picture, job.size, regions)
                outline_targets(pending(), encoding, placing, own, row["targets"], job.settings.needed_level)

    def _laid_out(self, drawn: list[Pending], bars: Size, times: list[float]) -> Planes:
        job, grid = self._job, self._job.grid
        canvas, (width, height) = blank(job.output.encoding, grid.size), grid.panel
        for index, (pending, encoding, ends) in enumerate(
            zip(drawn, self._encodings, job.legends, strict=True)
        ):
            x, y = grid.corner(index)
            paste(canvas, pending(), encoding, x + bars[0], y + bars[1])
            if ends:
                paste(canvas, legend(ends, (width, grid.legend_height), encoding), encoding, x, y + height)
            if grid.caption_height:
                strip = caption(job.panels[index].label, times[index], (width, grid.caption_height), encoding)
                paste(canvas, strip, encoding, x, y + height + grid.legend_height)
        return canvas

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - start

    def _start(self, frame: Frame, regions: Regions) -> None:
        job = self._job
        if frame.index < job.arrival:
            return  # through an opening on black, a third picture is in use
        for panel, pipeline in zip(job.panels, self._pipelines, strict=True):
            moment = float(frame.time) * panel.settings.time_scale
            if job.is_assessed:
                pipeline.photometers(frame.picture, moment).advance_to(1, regions, job.road)
            pipeline.start(frame.picture, moment)

    def _started(self, frames: Iterator[Frame]) -> Iterator[tuple[Frame, Regions]]:
        """Each frame comes once the device has been given the next one to measure."""
        earlier: list[tuple[Frame, Regions]] = []
        while True:
            with self._timed("waiting to decode"):
                frame = next(frames, None)
            if frame is None:
                yield from earlier
                return
            with self._timed("measure"):
                self._start(frame, regions := self._finder.regions(frame.number))
            yield from earlier
            earlier = [(frame, regions)]

    def play(
        self,
        span: tuple[int, int | None],
        states: States,
        write: Write,
        recorder: Recorder | None,
        advance: Callable[[int], object],
    ) -> States:
        """Render the frames from the first index of `span` up to the second. Gives the states after them.

        While the host adapts to frame n, the device draws n − 1 and measures n + 1. The host waits only for
        the measurements of n, by which time the picture of n − 2 is there too.
        """
        drawing: deque[tuple[Pending, int, Fraction]] = deque()

        def finish() -> None:
            pending, number, time = drawing.popleft()
            with self._timed("render"):
                planes = pending()
            with self._timed("waiting to encode"):
                write(planes, number, time)
            advance(1)

        with closing(self._job.source.frames(*span)) as frames:
            for frame, regions in self._started(frames):
                with self._timed("measure"):
                    summaries = self.measure(frame)
                if len(drawing) > 1:
                    finish()
                with self._timed("adapt"):
                    states = self.adapt(states, summaries)
                with self._timed("render"):
                    drawing.append((self.render(frame, regions, states, recorder), frame.number, frame.time))
        while drawing:
            finish()
        return states
