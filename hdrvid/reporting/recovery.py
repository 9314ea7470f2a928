"""How long an observer takes to see normally again."""

from dataclasses import dataclass

import numpy as np

IMPAIRED = 0.3
"""Chosen: log units above the adapted threshold, a factor of 2, at which an episode begins."""
RECOVERED = 0.1
"""Chosen: it ends within this, which is 26 %."""


@dataclass(frozen=True)
class Episode:
    """Times are in observer seconds."""

    start: float
    length: float
    is_over: bool
    worst_elevation: float
    worst_loss: float


def episodes(times: np.ndarray, elevations: np.ndarray, losses: np.ndarray) -> list[Episode]:
    """The stretches in which the threshold is raised above that of the same observer, adapted."""
    bounds = np.flatnonzero(np.diff(elevations > RECOVERED, prepend=False, append=False)).reshape(-1, 2)
    return [
        Episode(
            float(times[start]),
            float(times[min(stop, len(times) - 1)] - times[start]),
            stop < len(times),
            float(elevations[start:stop].max()),
            float(losses[start:stop].max()),
        )
        for start, stop in bounds.tolist()
        if elevations[start:stop].max() >= IMPAIRED
    ]
