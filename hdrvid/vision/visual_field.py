"""Sensitivity across the visual field: its fall toward the periphery, and its loss to disease."""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.vision.gaze import Gaze
from hdrvid.vision.maths import smoothstep

MEASURED_ECCENTRICITY = 30.0
"""The degrees from the gaze at which the data behind `log_elevation` end."""
MOST_ELEVATION = 6.0
"""In log units. Nothing is seen beyond this, and higher powers of ten would only overflow."""

_MAP_REACH, _MAP_MARGIN = 90, 15
"""A perimeter's map is tabulated on so many points to each side, out to so many degrees past its last."""


def log_elevation(eccentricity: ArrayLike, loss: ArrayLike, frequency: ArrayLike) -> np.ndarray:
    """The log units by which a pattern's threshold is raised, so many degrees from the gaze.

    `loss` is in dB, and `frequency` in cycles per degree. The slope is fitted to Virsu and Rovamo (1979).
    """
    return np.minimum(
        0.043 * np.multiply(eccentricity, np.sqrt(frequency)) + np.divide(loss, 10), MOST_ELEVATION
    )


def frequency_of_target(size: float) -> float:
    """Chosen: a target of so many minutes of arc is half a period of this many cycles per degree."""
    return 30 / size


class FieldLoss(ABC):
    """A loss of sensitivity that moves with the gaze. Its text tells it from any other."""

    reach: float = math.inf
    """The degrees from the gaze up to which it is known."""

    @abstractmethod
    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The loss in dB, so many degrees to the right of the gaze and above it."""


@dataclass(frozen=True)
class RoundLoss(FieldLoss):
    """A loss within a radius in degrees, or beyond it. Chosen: its edge is soft, by at most 1° each way."""

    where: Literal["central", "peripheral"]
    radius: float
    depth: float

    def __str__(self) -> str:
        return f"{self.where}:{self.radius:.9g}:{self.depth:.9g}"

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        edge = min(self.radius / 5, 1)
        beyond = smoothstep(self.radius - edge, self.radius + edge, np.hypot(x, y))
        return self.depth * (beyond if self.where == "peripheral" else 1 - beyond)


@dataclass(frozen=True)
class PerimetricLoss(FieldLoss):
    """The loss at a perimeter's points, smooth between them, and that of the nearest ones beyond them."""

    points: tuple[tuple[float, float, float], ...]
    """x, y and the loss of each, in ascending order."""
    source: Path | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        depths, digest = [depth for *_, depth in self.points], hashlib.sha256(repr(self.points).encode())
        return f"{len(depths)} points of {min(depths):g} to {max(depths):g} dB, map {digest.hexdigest()[:8]}"

    @cached_property
    def _spacing(self) -> float:
        places = np.array([complex(x, y) for x, y, _ in self.points])
        return float(np.median([np.partition(np.abs(places - place), 1)[1] for place in places]))

    @cached_property
    def reach(self) -> float:  # type: ignore[override]
        return max(math.hypot(x, y) for x, y, _ in self.points) + self._spacing / 2

    @cached_property
    def _table(self) -> tuple[float, np.ndarray]:
        """Its step in degrees, and Shepard's interpolation, with a Gaussian to leave far points out."""
        step = (self.reach + min(self.reach, _MAP_MARGIN)) / _MAP_REACH
        step = 2 ** round(math.log2(step)) if step < 1.4 else step  # so that whole degrees fall on points
        places, (x, y, depths) = step * np.arange(-_MAP_REACH, _MAP_REACH + 1), np.transpose(self.points)
        rows = []
        for height in places:
            squared = ((places[:, None] - x) ** 2 + (height - y) ** 2) / self._spacing**2
            weights = np.exp(np.maximum(squared.min(axis=1, keepdims=True) - squared, -50)) / (squared + 1e-9)
            rows.append(weights @ depths / weights.sum(axis=1))
        return step, np.pad(rows, (0, 1), "edge")

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        step, table = self._table
        # Beyond the table, the loss is that of its rim in the same direction.
        shrink = _MAP_REACH / np.maximum(np.maximum(np.abs(x), np.abs(y)), _MAP_REACH * step)
        (across, left), (down, top) = (np.modf(np.maximum(at * shrink + _MAP_REACH, 0)) for at in (x, y))
        left, top = left.astype(int), top.astype(int)
        low, high = (
            table[row, left] * (1 - across) + table[row, left + 1] * across for row in (top, top + 1)
        )
        return low * (1 - down) + high * down


@dataclass(frozen=True)
class VisualField:
    """Where an observer fixates in a view, and what that costs them elsewhere."""

    fixation: Gaze
    has_periphery: bool
    """Whether sensitivity falls away from the gaze. If not, the gaze only places the loss."""
    loss: FieldLoss | None = None
    head: Gaze = Gaze()  # noqa: RUF009 (a tuple)
    """The turn of that view within the picture whose directions are asked about."""

    def within(self, head: Gaze) -> "VisualField":
        return replace(self, head=head)

    @property
    def _axes(self) -> np.ndarray:
        return self.head.turn @ self.fixation.turn

    @property
    def axis(self) -> tuple[float, ...]:
        """The unit vector along the gaze."""
        return tuple(self._axes[:, 2].tolist())

    def angles(self, directions: np.ndarray) -> np.ndarray:
        """The degrees from the gaze of unit vectors shaped (3, ...)."""
        return np.hypot(*self._places(directions))

    def _places(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Degrees to the right and upward, as on a perimeter's chart, whose radius is the true angle."""
        right, down, ahead = np.tensordot(self._axes.T, directions, 1)
        angle, around = np.degrees(np.arctan2(np.hypot(right, down), ahead)), np.arctan2(-down, right)
        return angle * np.cos(around), angle * np.sin(around)

    def at(self, directions: np.ndarray) -> np.ndarray:
        """The eccentricity and the loss that `log_elevation` takes, for unit vectors shaped (3, ...)."""
        x, y = self._places(directions)
        return np.stack([np.hypot(x, y) * self.has_periphery, self.loss.at(x, y) if self.loss else 0 * x])
