"""What a reader tells a writer about a clip's sound."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path


@dataclass(frozen=True)
class Sound:
    """The part of a file's audio that goes with the frames, in seconds on that file's clock."""

    path: Path
    start: Fraction
    trimmed: bool
    """Whether the frames stop before the file does."""
