"""What a reader tells a writer, so that a clip's sound, subtitles and metadata can be passed through."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from hdrvid.media.pipe import Pipe


@dataclass(frozen=True)
class Passthrough:
    """The input's side of a passthrough. Times are in seconds on the input's `Clock`."""

    path: Path | Pipe
    video: int
    """The index of the stream that the frames are from."""
    period: Fraction
    start: Fraction
    length: Fraction | None
    """About how long the frames last, if they stop before the file does."""
    skipped: int
    """The number of the input's frames before the first one that is used."""
    has_sound: bool
    """Whether the input has sound, and the user wants it."""
    keeps_time: bool
    """Whether the frames keep their times. If they do not, no timed stream can be passed through."""
    left_out: tuple[str, ...] = ()
    """In words, what the video stream itself carries that no output will have."""
