"""Running each frame through all the panels of a job."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

from hdrvid.devices.backend import Backend, Pending, Planes
from hdrvid.media.write.clip import Write
from hdrvid.painting.captions import caption, clock
from hdrvid.painting.layout import blank, paste
from hdrvid.painting.legend import legend
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline.clipped_lamps import ClippedLampWarning
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.inputs import JobFrame, PanelInput
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.key_frames import PanelOutcome
from hdrvid.pipeline.recorder import Recorder
from hdrvid.pipeline.road_marks import mark_road
from hdrvid.pipeline.roads import road_grid
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.pipeline.targets import FrameRegions, RegionFinder
from hdrvid.pipeline.targets.placement import placed
from hdrvid.stages.picture import Size

Summaries = list[list[PanelSummary]]


def _timed_pictures(frame: JobFrame) -> list[TimedPicture]:
    return [TimedPicture(picture, frame.index, float(frame.time)) for picture in frame.pictures]


def _drivers(job: Job, backend: Backend) -> Iterator[Driver]:
    """Panels with the same input share its scenes."""
    shared: dict[PanelInput, tuple[Scenes, FadeIn | None]] = {}
    for settings, own, gain, end in zip(job.drawing, job.inputs, job.gains, job.fade_ends, strict=True):
        fade_in = FadeIn(end, partial(own.source.picture, end)) if end else None
        scenes, fade_in = shared.setdefault(own, (Scenes(backend, job.size), fade_in))
        yield Driver(settings, scenes, gain, fade_in, assessed=job.is_assessed, held_code=job.held_code)


class Renderer:
    def __init__(self, job: Job, backend: Backend, states: Sequence[PanelState] = ()) -> None:
        """`states` has each panel's state before the first frame to come. It is empty at the clip's start."""
        self._job, self._backend, self._drivers = job, backend, list(_drivers(job, backend))
        for driver, state in zip(self._drivers, states, strict=False):
            driver.state = state
        self._encodings = [replace(job.output.encoding, gamma=panel.settings.gamma) for panel in job.panels]
        self._finder, self._clipped = RegionFinder(job.targets, job.road), ClippedLampWarning(job)
        self.seconds: dict[str, float] = defaultdict(float)
        """The seconds that this thread spent in each stage."""

    @property
    def states(self) -> list[PanelState]:
        return [driver.state for driver in self._drivers if driver.state]

    def measure(self, frame: JobFrame) -> Summaries:
        elapsed = float(frame.elapsed) if frame.index else None
        pairs = zip(self._drivers, _timed_pictures(frame), strict=True)
        return [driver.measure(timed, elapsed) for driver, timed in pairs]

    def adapt(self, summaries: Summaries) -> None:
        for driver, own in zip(self._drivers, summaries, strict=True):
            driver.adapt(own)

    def render(self, frame: JobFrame, regions: FrameRegions, recorder: Recorder | None) -> Pending:
        """Render the frame that was adapted to last. The device may still be at work when this returns."""
        job, times, drawn, rows = self._job, [state.time for state in self.states], [], []
        panels = zip(self._drivers, _timed_pictures(frame), self._encodings, times, strict=True)
        for driver, timed, encoding, moment in panels:
            result = driver.result(timed)
            drawn.append(
                result.shown.started(self._backend, encoding, result.scene.aperture)
                if job.is_drawn
                else tuple
            )
            if recorder:
                rows.append((result, recorder.row(result, moment, regions, drawn[-1], encoding)))

        def finished() -> Planes:
            bars = [margins(picture, job.size) for picture in frame.pictures]
            if recorder:
                recorder.add(frame, regions.targets, outcomes := [(result, row()) for result, row in rows])
                self._outline(frame, regions, outcomes, drawn)
            if job.output.kind == "none" or (job.grid.size == job.grid.panel and not any(bars[0])):
                return drawn[0]()
            return self._laid_out(
                drawn, bars, [f"#{frame.number}" if job.settings.moments else clock(t) for t in times]
            )

        return finished

    def _outline(
        self, frame: JobFrame, regions: FrameRegions, outcomes: list[PanelOutcome], drawn: list[Pending]
    ) -> None:
        job = self._job
        for panel, picture, (result, row), pending, encoding in zip(
            job.panels, frame.pictures, outcomes, drawn, self._encodings, strict=True
        ):
            if panel.settings.overlay == "targets" and job.is_drawn:
                if grid := road_grid(picture, panel.settings):
                    mark_road(pending(), encoding, result.scene, grid)
                placing, own = placed(result.scene, picture, job.size, regions.targets)
                outline_targets(pending(), encoding, placing, own, row["targets"], job.settings.needed_level)

    def _laid_out(self, drawn: list[Pending], bars: list[Size], times: list[str]) -> Planes:
        job, grid = self._job, self._job.grid
        canvas, (width, height) = blank(job.output.encoding, grid.size), grid.panel
        for index, (pending, encoding, ends) in enumerate(
            zip(drawn, self._encodings, job.legends, strict=True)
        ):
            x, y = grid.corner(index)
            paste(canvas, pending(), encoding, x + bars[index][0], y + bars[index][1])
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

    def _start(self, frame: JobFrame, regions: FrameRegions) -> None:
        self._clipped.see(frame)
        for driver, timed in zip(self._drivers, _timed_pictures(frame), strict=True):
            # During a fade a third picture is in use, and `Scenes` keeps only two.
            if self._job.is_assessed and not driver.is_fading_in(timed):
                driver.photometers(timed).advance_to(1, *regions)
            driver.prefetch(timed)

    def _started(self, frames: Iterator[JobFrame]) -> Iterator[tuple[JobFrame, FrameRegions]]:
        """The frames with their regions.

        Each is yielded once the device has been given the next to measure.
        """
        earlier: list[tuple[JobFrame, FrameRegions]] = []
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
        write: Write,
        recorder: Recorder | None,
        advance: Callable[[int], object],
    ) -> None:
        """Render the frames from the first index of `span` up to the second.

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

        with closing(self._job.frames(*span)) as frames:
            for frame, regions in self._started(frames):
                with self._timed("measure"):
                    summaries = self.measure(frame)
                if len(drawing) > 1:
                    finish()
                with self._timed("adapt"):
                    self.adapt(summaries)
                with self._timed("render"):
                    drawing.append((self.render(frame, regions, recorder), frame.number, frame.time))
        while drawing:
            finish()
