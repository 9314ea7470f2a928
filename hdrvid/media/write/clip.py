"""The arguments that all sinks share."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from hdrvid.devices.backend import Planes
from hdrvid.media.passthrough import Passthrough

Write = Callable[[Planes, int, Fraction], None]
"""A function that writes one frame. It takes the planes, the frame's number and its time."""


@dataclass(frozen=True)
class Clip:
    """What a sink must know before the first frame."""

    width: int
    height: int
    rate: Fraction
    time_base: Fraction
    passthrough: Passthrough | None = None
