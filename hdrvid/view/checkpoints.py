"""The observers' states at a few frames of a clip, so that a seek back need not replay it from the start."""

from typing import NamedTuple

from hdrvid.pipeline.driver import DriverMemory

_MOST = 16
"""The state of `ledda` is as large as several frames."""


class Checkpoint(NamedTuple):
    frame: int
    """The frame's index."""
    clip_time: float
    observer_time: float
    memories: list[DriverMemory]


class Checkpoints:
    """They are spread evenly over what has been played, however long that is."""

    def __init__(self) -> None:
        self._kept, self._spacing = list[Checkpoint](), 1

    def offer(self, checkpoint: Checkpoint) -> None:
        if self._kept and checkpoint.frame < self._kept[-1].frame + self._spacing:
            return
        self._kept.append(checkpoint)
        if len(self._kept) > _MOST:
            self._kept, self._spacing = self._kept[::2], 2 * self._spacing

    def latest(self, frame: int) -> Checkpoint | None:
        """The last one that is not after a frame."""
        return next((each for each in reversed(self._kept) if each.frame <= frame), None)
