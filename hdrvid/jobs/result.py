"""What a job gives back."""

from dataclasses import dataclass

from hdrvid.state import Values


@dataclass(frozen=True)
class Result:
    frames: int
    verdict: Values | None = None
    """None if nothing was assessed."""
