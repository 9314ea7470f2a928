"""The interface of a source of frames, and the limits that every reader applies."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.passthrough import Passthrough
from hdrvid.media.read.stamps import Stamps
from hdrvid.settings.values import MAX_PIXELS, MAX_SIDE
from hdrvid.stages.picture import Picture

log = logging.getLogger("hdrvid")

DEFAULT_RATE = Fraction(24)
LONGEST_GAP = 10_000
"""The most frames that `--missing hold` fills. A longer gap is taken for a stray number."""
CUBE_MAP = (
    "it is a cube map, whose faces are taken as one flat picture, so directions and glare are wrong; "
    "convert it to an equirectangular panorama"
)


def check_size(width: int, height: int) -> None:
    """Refuse a size from a header, before anything is allocated for it."""
    if min(width, height) < 1:
        raise UnreadableError(f"it has no pixels: its size is {width}x{height}")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise UnreadableError(
            f"{width}x{height} is too large: the limit is {MAX_SIDE} pixels a side and {MAX_PIXELS} in all"
        )


def pixel_aspect(declared: float) -> float:
    """A pixel's width over its height. Within 1 % of square is rounding, and not worth resampling for."""
    if not 1e-3 < declared < 1e3:
        raise UnreadableError(f"its pixel aspect ratio of {declared:g} makes no sense")
    return 1.0 if abs(declared - 1) < 0.01 else declared


def float_planes(channels: np.ndarray) -> tuple[np.ndarray, ...]:
    """R, G and B from floats of any kind, shaped (channels, rows, columns). Alpha is left out."""
    own = channels[: 3 if len(channels) >= 3 else 1]
    with np.errstate(over="ignore", invalid="ignore"):  # such values are repaired later
        planes = own.astype(np.float16 if own.itemsize == 2 else np.float32, order="C")
    return tuple(planes) * (3 // len(planes))


@dataclass(frozen=True)
class Frame:
    picture: Picture
    index: int
    """Its place among the job's frames, from 0."""
    number: int
    """The file's own number; for video, its place in the whole clip."""
    time: Fraction
    """Seconds since the job's first frame."""
    elapsed: Fraction
    """Seconds since the frame before."""


class Source(ABC):
    """Frames with their times. It holds no open file, and so can be sent to a worker."""

    name: str
    files: tuple[Path, ...]
    rate: Fraction
    time_base: Fraction
    """Every frame's time is a multiple of this."""
    count: int
    """The number of frames: for video an estimate, or 0, until `index` is called."""
    numbers: range | list[int]
    """The number of each frame, once `index` has been called."""
    stamps = Stamps()
    """Those of the `files`."""
    passthrough: Passthrough | None = None
    loss: str | None = None
    """The first warning of frames that were lost or held, among those that were read so far."""
    first: Picture
    """The first frame's picture. A copy that was sent to a worker has none."""

    @abstractmethod
    def frames(self, start: int = 0, stop: int | None = None) -> Generator[Frame]:
        """The frames, decoded a little ahead. Call `index` before asking for only some of them."""

    @abstractmethod
    def index(self) -> list[Fraction]:
        """Find the time of every frame, so that a job can be cut into pieces."""

    def begin_last_pass(self) -> None:  # noqa: B027 (only a pipe has anything to do)
        """Declare that the pass over the frames that is under way, or else the next, is the last one."""

    def abandon(self) -> None:  # noqa: B027
        """Declare that the job has failed, so that nothing waits for more of the input."""

    def _lose(self, warning: str) -> None:
        log.warning("%s", warning)
        self.loss = self.loss or warning

    @property
    def has_sound(self) -> bool:
        return bool(self.passthrough and self.passthrough.has_sound)

    def picture(self, index: int) -> Picture:
        """The picture of a frame near the start of the clip."""
        with closing(self.frames(0, index + 1)) as frames:
            return next(frame.picture for frame in frames if frame.index == index)

    def __getstate__(self) -> dict[str, object]:
        # Pixels do not travel.
        return {name: value for name, value in vars(self).items() if name != "first"}
