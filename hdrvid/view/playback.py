"""One tab's place in the clip."""

import time
from collections.abc import Generator

from hdrvid.errors import HdrvidError
from hdrvid.pipeline.inputs import JobFrame
from hdrvid.view.viewer_input import ViewerInput

_CATCH_UP = 0.02
"""Seconds for which frames are skipped to catch up. A clip that decodes too slowly plays slowly."""


class Playback:
    """Playback stops at a bad frame and keeps the picture before. It can go on from the frame after."""

    def __init__(self, viewer_input: ViewerInput) -> None:
        self._job, self._source, self._times = viewer_input.job, viewer_input.job.source, viewer_input.times
        self._frames: Generator[JobFrame] | None = None
        self.picture, self.index, self.time, self.is_playing = self._source.first, 0, 0.0, False
        if self._job.inputs[0].without:
            self.seek(0)

    @property
    def is_at_end(self) -> bool:
        return self.index + 1 >= len(self._times)

    @property
    def number(self) -> int:
        return self._source.numbers[self.index]

    def _step(self) -> None:
        self.index += 1
        try:
            self._frames = self._frames or self._job.frames(self.index, len(self._times))
            self.picture = next(self._frames).pictures[0]
        except HdrvidError:
            self.close()
            self.time, self.is_playing = float(self._times[self.index]), False
            raise

    def seek(self, index: int) -> None:
        self.close()
        self.index = min(index, len(self._times) - 1) - 1
        self.time = float(self._times[self.index + 1])
        self._step()

    def advance(self, seconds: float) -> float:
        """Play on for so many seconds, and give the seconds by which the clip really advanced."""
        before, deadline = self.time, time.monotonic() + _CATCH_UP
        self.time += seconds
        while not self.is_at_end and self._times[self.index + 1] <= self.time:
            self._step()
            if time.monotonic() > deadline and not self.is_at_end:
                self.time = min(self.time, float(self._times[self.index + 1]) - 1e-6)
        if self.is_at_end:
            self.time, self.is_playing = float(self._times[-1]), False
        return max(self.time - before, 0)

    def close(self) -> None:
        if self._frames:
            self._frames.close()
        self._frames = None
