"""A frame in its stored layout, with what is needed to read it as light."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from hdrvid.vision.colour import PRIMARIES, Primaries
from hdrvid.vision.exposure import Exposure
from hdrvid.vision.view import View

Size = tuple[int, int]
"""Width and height, in pixels."""
Curve = Callable[[np.ndarray], np.ndarray]
"""From signals to linear values. It is compared by identity."""


@dataclass(frozen=True)
class Orientation:
    """How to set a stored picture upright: swap rows and columns first, then reverse them."""

    swap: bool = False
    flip_x: bool = False
    flip_y: bool = False


@dataclass(frozen=True)
class Picture:
    """Planes as a decoder leaves them. They may be views with gaps between their rows."""

    layout: Literal["floats", "rgbe", "codes"]
    """Half or float R, G and B; bytes R, G, B and E; or three planes of integer video codes."""
    planes: tuple[np.ndarray, ...]
    scale: float
    """cd/m² per unit of linear value."""
    calibration: str
    """Where `scale` comes from, for the user."""
    primaries: Primaries = PRIMARIES["bt709"]
    transfer: str = "linear"
    to_signal: tuple[float, ...] = ()
    """For codes: the 3 × 3 matrix and the 3 offsets that give R'G'B' between 0 and 1."""
    siting: tuple[float, float] = (0.0, 0.5)
    """For halved chroma: the column and the row of luma on which its first sample lies."""
    gains: tuple[float, ...] = (1.0, 1.0, 1.0)
    """Factors of the stored R, G and B."""
    orientation: Orientation = Orientation()
    pixel_aspect: float = 1.0
    """The width of a stored pixel over its height."""
    view: View | None = None
    view_origin: str = "from the file"
    """Where `view` comes from, for the user."""
    bars: tuple[int, int] = (0, 0)
    """The columns at each side, and the rows at top and bottom, of the stored picture that are black bars."""
    top: float = 1.0
    """For codes: the signal at which they are clipped."""
    rate: Fraction | None = None
    """The frame rate that a picture file states."""
    notes: tuple[str, ...] = ()
    """Further assumptions, for the user to read."""
    warnings: tuple[str, ...] = ()
    """Warnings about what the file says or holds that is not honoured."""
    is_calibrated: bool = False
    """Whether the file itself says how many cd/m² its values are."""
    is_estimated: bool = False
    """Whether that rests on a camera's exposure, and not on a meter."""
    exposure: Exposure | None = None
    """That of its Exif data."""
    clip_level: float | None = None
    """For floats: the stored value from which a channel is clipped, if the file tells."""
    curve: Curve | None = None
    """For codes: the transfer function, in place of the built-in one that `transfer` would name."""
    without: "Picture | None" = None
    """The same frame without its targets, if that was given."""
    depth: np.ndarray | None = None
    """If it was given, the metres for each pixel of `stored_size`, and infinity where there is no surface."""

    @property
    def halved(self) -> tuple[bool, bool]:
        """Whether chroma has half the rows, and half the columns."""
        (height, width), (rows, columns) = self.planes[0].shape, self.planes[1].shape
        return rows < height, columns < width

    def _upright(self, across: float, down: float) -> tuple[float, float]:
        return (down, across) if self.orientation.swap else (across, down)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height when upright with square pixels. The shorter side of a pixel is kept."""
        height, width = self.planes[0].shape
        across, down = self._upright(width * max(self.pixel_aspect, 1), height / min(self.pixel_aspect, 1))
        return round(across), round(down)

    @property
    def stored_size(self) -> tuple[int, int]:
        """Width and height when upright, in the file's own pixels. Boxes and mattes count those."""
        height, width = self.planes[0].shape
        return (height, width) if self.orientation.swap else (width, height)

    @property
    def bar_shares(self) -> tuple[float, float]:
        """`bars` as shares of the upright width and height."""
        height, width = self.planes[0].shape
        return self._upright(self.bars[0] / width, self.bars[1] / height)
