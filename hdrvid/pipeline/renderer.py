"""Running each frame through all the panels of a job."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial
from itertools import islice

from hdrvid.devices.backend import Backend, Pending, Planes
from hdrvid.media.threads import longer_batch
from hdrvid.media.write.clip import Write
from hdrvid.pipeline.clipped_lamps import ClippedLampWarning
from hdrvid.pipeline.driver import Driver, TimedPicture
from hdrvid.pipeline.fade_in import FadeIn
from hdrvid.pipeline.inputs import JobFrame, PanelInput
from hdrvid.pipeline.job import Job
from hdrvid.pipeline.recorder import Recorder
from hdrvid.pipeline.scenes import Scenes, margins
from hdrvid.pipeline.state import PanelState, PanelSummary
from hdrvid.pipeline.targets import FrameRegions, RegionFinder

Summaries = list[list[PanelSummary]]
_Started = tuple[JobFrame, FrameRegions]
_Adapted = tuple[_Started, Sequence[PanelState]]

_BATCH_BYTES = 46_000_000
"""Frames wait for each other in what the job's images leave of this: four frames of HDR10 at 1080p."""


def _timed_pictures(frame: JobFrame) -> list[TimedPicture]:
    return [TimedPicture(picture, frame.index, frame.seconds) for picture in frame.pictures]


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
        self._batch, self.states = job.batch, states
        self._finder, self._clipped = RegionFinder(job.targets, job.road), ClippedLampWarning(job)
        self.seconds: dict[str, float] = defaultdict(float)
        """The seconds that this thread spent in each stage."""
        self._lapped = time.perf_counter()

    @property
    def states(self) -> Sequence[PanelState]:
        return [driver.state for driver in self._drivers if driver.state]

    @states.setter
    def states(self, states: Sequence[PanelState]) -> None:
        for driver, state in zip(self._drivers, states, strict=False):
            driver.state = state

    def measure(self, frame: JobFrame) -> Summaries:
        elapsed = float(frame.elapsed) if frame.index else None
        pairs = zip(self._drivers, _timed_pictures(frame), strict=True)
        return [driver.measure(timed, elapsed) for driver, timed in pairs]

    def adapt(self, frames: Sequence[Summaries]) -> list[Sequence[PanelState]]:
        """The `states` after each of these frames."""
        panels = zip(self._drivers, zip(*frames, strict=True), strict=True)
        return list(zip(*(driver.adapt(own) for driver, own in panels), strict=True))

    def render(self, frame: JobFrame, regions: FrameRegions, recorder: Recorder | None) -> Pending:
        """Render the frame of the present `states`. The device may still be at work when this returns."""
        job, times, drawn, rows = self._job, [state.time for state in self.states], [], []
        panels = zip(self._drivers, _timed_pictures(frame), job.encodings, times, strict=True)
        for driver, timed, encoding, moment in panels:
            result = driver.result(timed)
            drawn.append(
                result.shown.started(self._backend, encoding, result.scene.aperture)
                if job.is_drawn
                else tuple
            )
            if recorder:
                rows.append((result, recorder.row(result, moment, regions, drawn[-1], encoding)))

        is_whole = job.grid.size == job.grid.panel and not any(margins(frame.pictures[0], job.size))
        is_laid_out = job.output.kind != "none" and not is_whole
        if not (recorder or is_laid_out):
            return drawn[0]

        def finished() -> Planes:
            from hdrvid.pipeline import composition  # late, as it loads Pillow

            if recorder:
                recorder.add(frame, regions.targets, outcomes := [(result, row()) for result, row in rows])
                if job.is_drawn:
                    composition.outline(job, frame, regions, outcomes, drawn)
            return composition.laid_out(job, frame, drawn, times) if is_laid_out else drawn[0]()

        return finished

    def _lap(self, stage: str) -> None:
        """Count the time since the last call toward this stage."""
        since, self._lapped = self._lapped, time.perf_counter()
        self.seconds[stage] += self._lapped - since

    def _start(self, frame: JobFrame, regions: FrameRegions) -> None:
        self._clipped.see(frame)
        for driver, timed in zip(self._drivers, _timed_pictures(frame), strict=True):
            driver.scenes.keep(timed.picture)
            if self._job.is_assessed:
                driver.photometers(timed).advance_to(1, *regions)
            driver.prefetch(timed)

    def _started(self, frames: Iterator[JobFrame]) -> Iterator[list[_Started]]:
        """Batches of frames with their regions.

        Each is yielded once the device has been given the next to measure.
        """
        earlier: list[list[_Started]] = []
        while batch := [(frame, self._finder.regions(frame.number)) for frame in islice(frames, self._batch)]:
            self._lap("waiting to decode")
            for frame, regions in batch:
                self._start(frame, regions)
            self._lap("measure")
            yield from earlier
            earlier = [batch]
        yield from earlier

    def _adaptation_batch(self, frame: JobFrame) -> int:
        """The number of frames like this one to adapt to together."""
        used = self._backend.host_bytes
        if used is None or not self._job.allows_batches:
            return self._batch
        size = sum({id(plane): plane.nbytes for own in frame.pictures for plane in own.planes}.values())
        return longer_batch(self._batch, (_BATCH_BYTES - used) // size)

    def _adapted(self, frames: Iterator[JobFrame]) -> Iterator[list[_Adapted]]:
        """Batches of frames with the `states` to draw them in.

        Adapting takes half as long for several frames at once. So that few large frames are in memory, they
        are still started one by one. They are drawn in two halves, of which the second keeps the device at
        work while the host adapts to the next frames.
        """
        waiting, ready, latest, length = list[_Started](), deque[_Adapted](), self.states, self._batch

        def adapt() -> None:
            nonlocal latest
            # The last comes first, so that the host waits for the device only once.
            summaries = [self.measure(frame) for frame, _ in reversed(waiting)][::-1]
            self._lap("measure")
            self.states = latest
            ready.extend(zip(waiting, self.adapt(summaries), strict=True))
            latest = self.states
            waiting.clear()
            self._lap("adapt")

        for batch in self._started(frames):
            waiting += batch
            if is_due := len(waiting) >= length:
                adapt()
            step = max(self._batch, length // 2)
            while ready and len(ready) + len(waiting) >= length + step - self._batch:
                yield [ready.popleft() for _ in range(min(step, len(ready)))]
            if is_due:  # it grows slowly, since only drawing shows what images a job needs
                length = min(self._adaptation_batch(batch[-1][0]), length + self._batch)
        if waiting:
            adapt()
        while ready:
            yield [ready.popleft()]

    def play(
        self,
        span: tuple[int, int | None],
        write: Write,
        recorder: Recorder | None,
        advance: Callable[[int], object],
    ) -> None:
        """Render the frames from the first index of `span` up to the second."""
        with closing(self._job.frames(*span)) as frames:
            self.play_frames(frames, write, recorder, advance)

    def play_frames(
        self,
        frames: Iterator[JobFrame],
        write: Write,
        recorder: Recorder | None,
        advance: Callable[[int], object],
    ) -> None:
        """Render these frames of the job.

        While the host adapts, the device draws earlier frames and measures later ones. The host never waits
        for the batch that it gave the device last.
        """
        drawing: deque[tuple[Pending, int, Fraction]] = deque()

        def finish() -> None:
            pending, number, time = drawing.popleft()
            planes = pending()
            self._lap("render")
            write(planes, number, time)
            self._lap("waiting to encode")
            advance(1)

        for batch in self._adapted(frames):
            while len(drawing) > self._batch:
                finish()
            for (frame, regions), states in batch:
                self.states = states
                drawing.append((self.render(frame, regions, recorder), frame.number, frame.time))
                for driver in self._drivers:
                    driver.scenes.release()
            self._lap("render")
        while drawing:
            finish()
