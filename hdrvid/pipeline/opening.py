"""A clip that opens on black, or fades in from it.

That is an edit, and not half an hour in the dark. The observer is adapted to what the fade arrives at.
"""

from collections.abc import Callable
from contextlib import closing

from hdrvid.media.read.source import Source
from hdrvid.operators import OPERATORS
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene

LONGEST = 5.0
"""Seconds of the clip's own time. Black that lasts longer is darkness."""

# All chosen.
_BLACK_VIDEO = 6e-4
"""cd/m²: about the first 8-bit code above black, in PQ, HLG and SDR alike."""
_BLACK_RENDER = 1e-12
_PATIENCE = 0.25
"""Seconds without a rise, after which a fade is over."""
_FIRST_RISE, _LATER_RISE = 1.6, 1.02
"""What counts as a rise. A fade more than doubles in its first frames, and a shot after a cut does not."""


def brightness(picture: Picture, scene: Scene) -> float:
    """The mean luminance of a picture's scene, in the file's own calibration; or 0 if it is black."""
    cells = scene.cell_luminance[scene.inside(scene.cells)]
    is_black = cells.max() <= (_BLACK_VIDEO if picture.layout == "codes" else _BLACK_RENDER)
    return 0.0 if is_black else float(cells.mean(dtype=float))


class Opening:
    """Follows a clip's first frames, one at a time, until it is known where they arrive."""

    def __init__(self) -> None:
        self.is_over = False
        self._peak = self._needed = self._risen_at = 0.0
        self._frames = 0

    def arrives(self, time: float, level: float) -> bool:
        """Whether the frame at this time, with this `brightness`, is the arrival so far."""
        self._frames += 1
        self.is_over |= time > LONGEST + 1e-9 or (self._frames == 1 and level > 0)
        if self.is_over:
            return False
        if level > self._needed:
            self._needed = level * (_LATER_RISE if self._peak else _FIRST_RISE)
            self._peak, self._risen_at = level, time
            return True
        self.is_over = self._peak > 0 and time - self._risen_at >= _PATIENCE
        # The last steps of a fade are smaller than a rise.
        is_fading = self._needed < self._peak * _FIRST_RISE
        if is_fading and level > self._peak and not self.is_over:
            self._peak = level
            return True
        return False


def find_arrival(source: Source, measure: Callable[[Picture], float]) -> int:
    """The index of the frame that an opening on black arrives at. Without such an opening, 0."""
    if measure(source.first):
        return 0
    opening, arrival = Opening(), 0
    with closing(source.frames()) as frames:
        for frame in frames:
            if opening.arrives(float(frame.time), measure(frame.picture)):
                arrival = frame.index
            if opening.is_over:
                break
    return arrival


def waits_for_a_fade(settings: Settings, *, assessed: bool = False) -> bool:
    """Whether a panel has a memory, which is to begin with the arrival. `--adapted-to` says otherwise."""
    has_eye = assessed or settings.overlay != "none"
    has_memory = has_eye or "adaptation" in OPERATORS[settings.operator].honours
    return has_memory and settings.adaptation != "off" and settings.adapted_to is None
