"""Fewer pixels rather than a lag."""

from statistics import median

_SLOW, _QUICK = 0.05, 0.036
"""Seconds a picture: over the first the resolution falls, and under the second it rises again."""
_STEP, _MOST_STEPS = 0.7, 4
_PICTURES = 9
"""The median of so many counts, since building a kernel stalls one."""


class AdaptiveResolution:
    def __init__(self) -> None:
        self._steps, self._seconds = 0, list[float]()

    @property
    def share(self) -> float:
        """Of the most pixels."""
        return _STEP**self._steps

    def took(self, seconds: float) -> None:
        self._seconds.append(seconds)
        if len(self._seconds) == _PICTURES:
            usual, self._seconds = median(self._seconds), []
            self._steps = min(max(self._steps + (usual > _SLOW) - (usual < _QUICK), 0), _MOST_STEPS)
