"""Where a target that is approached is first seen. Lengths are in metres and times in seconds."""

import math
from typing import NamedTuple

LEVEL_ERROR = 0.2
"""Chosen: the share by which a level may well be too high. Where it rises slowly, that costs many metres."""


class Sighting(NamedTuple):
    """A target in one frame, or between two."""

    frame: int
    time: float
    distance: float
    level: float


def _crossing(before: Sighting, after: Sighting, needed: float) -> Sighting:
    """Where the level passes the needed one, if its log moves evenly. It has the later frame's number."""
    start, wanted, end = (math.log(max(level, 1e-30)) for level in (before.level, needed, after.level))
    share = (wanted - start) / (end - start) if end != start else 1.0
    time, distance = (old + share * (new - old) for old, new in zip(before[1:3], after[1:3], strict=True))
    return Sighting(after.frame, time, distance, needed)


class Detector:
    """Finds where a level first reaches the needed one and then holds for a glance."""

    def __init__(self, needed: float, glance: float) -> None:
        self._needed, self._glance = needed, glance
        self._frames = 0
        self._last: Sighting | None = None
        self.rise: Sighting | None = None
        """Where the level reached the needed one, if it has stayed there since."""
        self.detection: Sighting | None = None
        self.is_seen_at_once = False
        """Whether the detection is in the clip's first frame, so that the true one may be earlier."""
        self.loss: Sighting | None = None
        """Where the level first falls short again after the detection."""

    def _hold_until(self, time: float) -> None:
        if self.rise and not self.detection and time - self.rise.time >= self._glance - 1e-9:
            self.detection = self.rise

    def add(self, time: float, sighting: Sighting | None) -> None:
        """The next frame. `sighting` is None if the target is absent."""
        last, self._last, self._frames = self._last, sighting, self._frames + 1
        if sighting and sighting.level >= self._needed:
            if not self.rise:
                self.rise = _crossing(last, sighting, self._needed) if last else sighting
                self.is_seen_at_once |= self._frames == 1
            self._hold_until(time)
        elif self.rise:
            fall = _crossing(last, sighting, self._needed) if last and sighting else None
            self._hold_until(fall.time if fall else time)
            self.rise = None
            if self.detection:
                self.loss = self.loss or fall
            else:
                self.is_seen_at_once = False

    def finish(self, end: float) -> None:
        """The last frame is in view until `end`. What is seen all through a clip holds, even in a still."""
        self._hold_until(math.inf if self.is_seen_at_once else end)
