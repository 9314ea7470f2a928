"""A recording of the gaze and the light since the observers last started, so that `map` can replay them."""

import numpy as np

from hdrvid.settings.values import LightSchedule
from hdrvid.vision.gaze import Gaze, GazePath, eased

_TOLERANCE = 1.5
"""Degrees by which the eased path may be off the one that was taken."""
_EARLY = 0.15
"""Seconds by which it may be early or late in a turn. The gaze rests at every key, so many would stutter."""
_MOST_KEYS = 200
_MOST_SAMPLES = 20_000


def _simplified(samples: np.ndarray, tolerance: float) -> np.ndarray:
    """Simplify a path after Ramer, Douglas and Peucker, with an eased turn in place of a straight line."""
    kept, spans = {0, len(samples) - 1}, [(0, len(samples) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            (start, *old), (end, *new), between = samples[first], samples[last], samples[first + 1 : last]
            shares = eased((between[:, :1] - start) / (end - start))
            errors = np.abs(old + np.subtract(new, old) * shares - between[:, 1:]).max(axis=1)
            speed = np.abs(np.subtract(new, old)).max() / (end - start)
            if errors.max() > tolerance + _EARLY * speed:
                kept.add(middle := first + 1 + int(errors.argmax()))
                spans += [(first, middle), (middle, last)]
    return samples[sorted(kept)]


def _keys(samples: list[tuple[float, float, float]]) -> GazePath:
    tolerance = _TOLERANCE
    while len(keys := _simplified(np.array(samples), tolerance)) > _MOST_KEYS:
        tolerance *= 1.5
    return tuple((time, yaw, pitch) for time, yaw, pitch in keys.tolist())


class Recording:
    """Times count from its start, in observer seconds for a picture and in clip seconds for a clip."""

    def __init__(self, first_frame: int) -> None:
        self.first_frame, self.length, self.has_pauses = first_frame, 0.0, False
        self._gazes: list[tuple[float, float, float]] = []
        self._lights: dict[float, float] = {}

    def add(self, time: float, gaze: Gaze, light: float) -> None:
        """Add a sample. Of several at the same time, as in a pause, the last one counts."""
        self.length = time
        if self._gazes and self._gazes[-1][0] >= time:
            self._gazes.pop()
        if [sample[1:] for sample in self._gazes[-2:]] == [gaze] * 2:
            self._gazes.pop()
        self._gazes.append((time, gaze.yaw, gaze.pitch))
        if len(self._gazes) > _MOST_SAMPLES:
            self._gazes = list(_keys(self._gazes))
        if light != next(reversed(self._lights.values()), None):
            self._lights[time] = light

    def cut(self, time: float) -> None:
        """Drop what comes after a time."""
        self._gazes = [sample for sample in self._gazes if sample[0] <= time]
        self._lights = {at: gain for at, gain in self._lights.items() if at <= time}

    @property
    def idle(self) -> float:
        """The time before anything was changed."""
        moves = [
            before[0]
            for before, after in zip(self._gazes[:2], self._gazes[1:3], strict=False)
            if before[1:] != after[1:]
        ]
        return min([*moves, *list(self._lights)[1:2], self.length])

    def path(self, skipped: float, scale: float) -> GazePath:
        """The gaze path without its first `skipped` seconds, and with its times multiplied by `scale`."""
        keys = list(_keys(self._gazes))
        if len(keys) > 1 and keys[-1][1:] == keys[-2][1:]:
            keys.pop()
        rounded = {
            round(max(time - skipped, 0) * scale, 3): (round(yaw, 2), round(pitch, 2))
            for time, yaw, pitch in keys
        }
        return tuple((time, *gaze) for time, gaze in rounded.items())

    def light(self, skipped: float, scale: float) -> LightSchedule:
        steps = {round(max(time - skipped, 0) * scale, 3): gain for time, gain in self._lights.items()}
        return tuple(step for step in steps.items() if step != (0, 1))
