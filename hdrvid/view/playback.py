"""One tab's place in the clip."""

import time
from collections.abc import Generator

from hdrvid.errors import HdrvidError
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.stages.picture import Picture
from hdrvid.view.viewer_input import ViewerInput

_CATCH_UP = 0.02
"""Seconds for which frames are skipped to catch up. A clip that decodes too slowly plays slowly."""


class Playback:
    """Playback stops at a bad frame and keeps the picture before. It can go on from the frame after."""

    def __init__(self, viewer_input: ViewerInput) -> None:
        self._job, self._source, self._times = viewer_input.job, viewer_input.job.source, viewer_input.times
        self._frames: Generator[JobFrame] | None = None
        self.pictures = tuple(own.source.first for own in self._job.inputs)
        """That of each of the job's panels."""
        self.index, self.time, self.is_playing = 0, 0.0, False
        if any(own.without or own.depth for own in self._job.inputs):
            self.seek(0)

    @property
    def picture(self) -> Picture:
        return self.pictures[0]

    @property
    def is_at_end(self) -> bool:
        return self.index + 1 >= len(self._times)

    @property
    def number(self) -> int:
        return self._source.numbers[self.index]

    def _read_next(self) -> None:
        self.index += 1
        try:
            self._frames = self._frames or self._job.frames(self.index, len(self._times))
            self.pictures = next(self._frames).pictures
        except HdrvidError:
            self.close()
            self.time, self.is_playing = float(self._times[self.index]), False
            raise

    def step(self) -> None:
        """Go to the start of the next frame."""
        self.time = float(self._times[self.index + 1])
        self._read_next()

    def seek(self, index: int) -> None:
        self.close()
        self.index = min(index, len(self._times) - 1) - 1
        self.step()

    def advance(self, seconds: float) -> float:
        """Play on for so many seconds, and give the seconds by which the clip really advanced."""
        before, deadline = self.time, time.monotonic() + _CATCH_UP
        self.time += seconds
        while not self.is_at_end and self._times[self.index + 1] <= self.time:
            self._read_next()
            if time.monotonic() > deadline and not self.is_at_end:
                self.time = min(self.time, float(self._times[self.index + 1]) - 1e-6)
        if self.is_at_end:
            self.time, self.is_playing = float(self._times[-1]), False
        return max(self.time - before, 0)

    def close(self) -> None:
        if self._frames:
            self._frames.close()
        self._frames = None
