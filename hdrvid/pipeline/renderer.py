"""Running each frame through all the panels of a job."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial

from hdrvid.assessment.regions import Region
from hdrvid.devices.backend import Backend, Pending, Planes
from hdrvid.media.read.source import Frame
from hdrvid.media.write.clip import Write
from hdrvid.painting.captions import caption
from hdrvid.painting.layout import blank, paste
from hdrvid.painting.legend import legend
from hdrvid.painting.outlines import outline_targets
from hdrvid.pipeline.clipped_lamps import ClippedLampWarning
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.recorder import PanelOutcome, Recorder
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.pipeline.targets import RegionFinder
from hdrvid.pipeline.targets.placement import placed
from hdrvid.stages.picture import Size

Regions = dict[str, Region]
Summaries = list[list[PanelSummary]]


def _timed_picture(frame: Frame) -> TimedPicture:
    return TimedPicture(frame.picture, frame.index, float(frame.time))


class Renderer:
    def __init__(self, job: Job, backend: Backend, states: Sequence[PanelState] = ()) -> None:
        """`states` has each panel's state before the first frame to come. It is empty at the clip's start."""
        self._job, self._backend, scenes = job, backend, Scenes(backend, job.size)
        fade_in = FadeIn(job.fade_end, partial(job.source.picture, job.fade_end)) if job.fade_end else None
        self._drivers = [
            Driver(settings, scenes, gain, fade_in, assessed=job.is_assessed)
            for settings, gain in zip(job.drawing, job.gains, strict=True)
        ]
        for driver, state in zip(self._drivers, states, strict=False):
            driver.state = state
        self._encodings = [replace(job.output.encoding, gamma=panel.settings.gamma) for panel in job.panels]
        self._finder, self._clipped = RegionFinder(job.targets), ClippedLampWarning(job)
        self.seconds: dict[str, float] = defaultdict(float)
        """The seconds that this thread spent in each stage."""

    @property
    def states(self) -> list[PanelState]:
        return [driver.state for driver in self._drivers if driver.state]

    def measure(self, frame: Frame) -> Summaries:
        elapsed = float(frame.elapsed) if frame.index else None
        return [driver.measure(_timed_picture(frame), elapsed) for driver in self._drivers]

    def adapt(self, summaries: Summaries) -> None:
        for driver, own in zip(self._drivers, summaries, strict=True):
            driver.adapt(own)

    def render(self, frame: Frame, regions: Regions, recorder: Recorder | None) -> Pending:
        """Render the frame that was adapted to last. The device may still be at work when this returns."""
        job, times, drawn, rows = self._job, [state.time for state in self.states], [], []
        for driver, encoding, moment in zip(self._drivers, self._encodings, times, strict=True):
            result = driver.result(_timed_picture(frame))
            drawn.append(
                result.shown.started(self._backend, encoding, result.scene.aperture)
                if job.is_drawn
                else tuple
            )
            if recorder:
                rows.append((result, recorder.row(result, moment, regions, drawn[-1], encoding)))

        def finished() -> Planes:
            bars = margins(frame.picture, job.size)
            if recorder:
                recorder.add(frame, regions, outcomes := [(result, row()) for result, row in rows])
                self._outline(frame, regions, outcomes, drawn)
            if job.output.kind == "none" or (job.grid.size == job.grid.panel and not any(bars)):
                return drawn[0]()
            return self._laid_out(drawn, bars, times)

        return finished

    def _outline(
        self, frame: Frame, regions: Regions, outcomes: list[PanelOutcome], drawn: list[Pending]
    ) -> None:
        job = self._job
        for panel, (result, row), pending, encoding in zip(
            job.panels, outcomes, drawn, self._encodings, strict=True
        ):
            if panel.settings.overlay == "targets" and job.is_drawn:
                placing, own = placed(result.scene, frame.picture, job.size, regions)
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
        timed = _timed_picture(frame)
        self._clipped.see(frame)
        for driver in self._drivers:
            # During a fade a third picture is in use, and `Scenes` keeps only two.
            if self._job.is_assessed and not driver.is_fading_in(timed):
                driver.photometers(timed).advance_to(1, regions, self._job.road)
            driver.prefetch(timed)

    def _started(self, frames: Iterator[Frame]) -> Iterator[tuple[Frame, Regions]]:
        """The frames with their regions.

        Each is yielded once the device has been given the next to measure.
        """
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
