"""How long an observer takes to see normally again."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

IMPAIRED = 0.2
"""Chosen: log units above the adapted threshold, which is 58 %, at which an episode begins."""
RECOVERED = 0.1
"""Chosen: an episode ends within this many log units of the adapted threshold, which is 26 %."""


@dataclass(frozen=True)
class Episode:
    """Times are in observer seconds."""

    is_dazzle: bool
    """Whether the light rose, rather than fell."""
    start: float
    length: float
    is_over: bool
    """False if the clip ended first, or the light turned the other way."""
    worst_elevation: float


def episodes(series: Mapping[str, np.ndarray]) -> list[Episode]:
    """The stretches in which the threshold is above that of the same observer, adapted.

    `series` has the columns of the statistics.
    """
    times, elevations = series["time"], series["threshold_elevation"]
    phases = np.where(series["adaptation_luminance"] < series["scene_luminance"], 2, 1) * (
        elevations > RECOVERED
    )
    bounds = [0, *(np.flatnonzero(np.diff(phases)) + 1).tolist(), len(times)]
    return [
        Episode(
            bool(phases[start] == 2),
            float(times[start]),
            float(times[min(stop, len(times) - 1)] - times[start]),
            stop < len(times) and not phases[stop],
            float(elevations[start:stop].max()),
        )
        for start, stop in pairwise(bounds)
        if elevations[start:stop].max() >= IMPAIRED
    ]
