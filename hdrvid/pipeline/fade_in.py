"""Detecting that a clip opens on black, or fades in from black.

Such an opening is an edit, and not half an hour in the dark. So the observer is adapted to the picture on
which the fade ends. A cut from black counts as a fade of one step.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cached_property

from hdrvid.media.read.source import Source
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene

LONGEST = 5.0
"""Seconds of the clip's own time. Black that lasts longer is real darkness."""

# All of these are chosen.
_BLACK_VIDEO = 6e-4
"""In cd/m². It is about the first 8-bit code above black, in PQ, HLG and SDR alike."""
_BLACK_RENDER = 1e-12
_PLATEAU = 0.25
"""A fade is over after this many seconds without a rise."""
_FIRST_RISE, _LATER_RISE = 1.6, 1.02
"""Factors that count as a rise. A fade more than doubles in its first frames, and a steady shot does not."""


def brightness(picture: Picture, scene: Scene) -> float:
    """The mean luminance of a picture's scene in the file's own calibration, or 0 if it is black."""
    cells = scene.cell_luminance[scene.inside(scene.cells)]
    is_black = cells.max() <= (_BLACK_VIDEO if picture.layout == "codes" else _BLACK_RENDER)
    return 0.0 if is_black else float(cells.mean(dtype=float))


class FadeInDetector:
    """Follows a clip's first frames, one at a time, until it is known where a fade ends."""

    def __init__(self) -> None:
        self.is_over = False
        self._peak = self._needed = self._risen_at = 0.0
        self._frames = 0

    def is_end(self, time: float, level: float) -> bool:
        """Whether the frame at this time, with this `brightness`, is the end of a fade so far."""
        self._frames += 1
        self.is_over |= time > LONGEST + 1e-9 or (self._frames == 1 and level > 0)
        if self.is_over:
            return False
        if level > self._needed:
            self._needed = level * (_LATER_RISE if self._peak else _FIRST_RISE)
            self._peak, self._risen_at = level, time
            return True
        self.is_over = self._peak > 0 and time - self._risen_at >= _PLATEAU
        # The last steps of a fade are too small to count as a rise.
        is_fading = self._needed < self._peak * _FIRST_RISE
        if is_fading and level > self._peak and not self.is_over:
            self._peak = level
            return True
        return False


class FadeIn:
    """A fade from black that ends on the frame of index `end`. `load` gives that frame's picture."""

    def __init__(self, end: int, load: Callable[[], Picture]) -> None:
        self.end, self._load, self._pictures = end, load, dict[tuple[int, int], Picture]()

    @cached_property
    def picture(self) -> Picture:
        return self._load()

    def stand_in_for(self, frame: Picture) -> Picture:
        """The fade's last picture with the black bars of this frame, so that a per-pixel state fits both."""
        if frame.bars == self.picture.bars:
            return self.picture
        return self._pictures.setdefault(frame.bars, replace(self.picture, bars=frame.bars))

    @classmethod
    def find(
        cls, source: Source, measure: Callable[[Picture], float], first: Picture, start: int = 0
    ) -> "FadeIn | None":
        """Look ahead from the frame of index `start`, whose picture is `first`."""
        if measure(first):
            return None
        detector, end, start_time = FadeInDetector(), None, None
        with closing(source.frames(start)) as frames:
            for frame in frames:
                start_time = frame.time if start_time is None else start_time
                if detector.is_end(float(frame.time - start_time), measure(frame.picture)):
                    end = frame
                if detector.is_over:
                    break
        return cls(end.index, lambda: end.picture) if end else None
