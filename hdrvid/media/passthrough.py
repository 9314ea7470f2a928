"""What a reader tells a writer, so that a clip's sound, subtitles, chapters and tags can be carried over."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from hdrvid.media.pipe import Pipe


@dataclass(frozen=True)
class Passthrough:
    """Times are in seconds, on the steady `Clock` of the input."""

    path: Path | Pipe
    video: int
    """The index of the stream that the frames are from."""
    period: Fraction
    start: Fraction
    length: Fraction | None
    """About how long the frames last, if they stop before the file does."""
    skipped: int
    """The frames before the first."""
    has_sound: bool
    """Whether there is any, and it is wanted."""
    keeps_time: bool
    """If not, nothing that is timed can be carried."""
