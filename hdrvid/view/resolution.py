"""Lowering the viewer's resolution when pictures take too long, so that it does not lag."""

from statistics import median

_SLOW, _QUICK = 0.05, 0.036
"""The resolution falls if a picture takes over `_SLOW` seconds, and rises if it takes under `_QUICK`."""
_STEP, _MOST_STEPS = 0.7, 4
_PICTURES = 9
"""The time is the median over this many pictures, since building a kernel stalls one of them."""


class AdaptiveResolution:
    def __init__(self) -> None:
        self._steps, self._seconds = 0, list[float]()

    @property
    def share(self) -> float:
        """The share of the largest number of pixels that is rendered now."""
        return _STEP**self._steps

    def took(self, seconds: float) -> None:
        self._seconds.append(seconds)
        if len(self._seconds) == _PICTURES:
            usual, self._seconds = median(self._seconds), []
            self._steps = min(max(self._steps + (usual > _SLOW) - (usual < _QUICK), 0), _MOST_STEPS)
