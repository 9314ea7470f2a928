"""The result of a job."""

from dataclasses import dataclass

from hdrvid.state import Values


@dataclass(frozen=True)
class Result:
    frames: int
    verdict: Values | None = None
    """The verdict, or None if nothing was assessed."""
