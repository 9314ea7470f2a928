"""Where a target lies in an observer's visual field, and how far that raises its threshold."""

import math
from dataclasses import dataclass

import numpy as np

from hdrvid.assessment.regions import TARGET, Region
from hdrvid.vision import visual_field
from hdrvid.vision.view import View
from hdrvid.vision.visual_field import VisualField

_MOST_PIXELS = 4096
"""Of a larger target, an even sample stands for all."""
_LEAST_COSINE = 0.2


def _is_looked_at(field: VisualField, region: Region, view: View, size: tuple[int, int]) -> bool:
    u, v, _, is_held = view.locate(np.array(field.axis))
    x, y = (math.floor((share + 1) / 2 * side + 1e-6) for share, side in zip((u, v), size, strict=True))
    x, y = (x - region.left) % size[0], y - region.top
    rows, columns = region.labels.shape
    return bool(is_held and 0 <= y < rows and x < columns and region.labels[y, x] == TARGET)


@dataclass(frozen=True)
class PlaceInField:
    field: VisualField
    eccentricity: float
    """The degrees from the gaze to the nearest part of the target; 0 if the periphery does not count."""
    loss: float
    """In dB. Sensitivity is pooled as the level is, so a part that is outside a scotoma can be seen."""
    is_beyond_data: bool

    @classmethod
    def of(cls, field: VisualField, region: Region, view: View, size: tuple[int, int]) -> "PlaceInField":
        rows, columns = np.nonzero(region.labels == TARGET)
        chosen = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_PIXELS)).astype(int)
        u, v = (region.left + columns[chosen] + 0.5) / size[0], (region.top + rows[chosen] + 0.5) / size[1]
        directions = view.toward(2 * u - 1, 2 * v - 1)
        eccentricities, losses = field.at(directions)
        nearest = 0.0 if _is_looked_at(field, region, view, size) else float(eccentricities.min())
        is_unmapped = field.loss is not None and field.angles(directions).min() > field.loss.reach
        loss = -5 * math.log10(np.mean(10 ** (-losses / 5)))
        return cls(field, nearest, loss, bool(is_unmapped or nearest > visual_field.MEASURED_ECCENTRICITY))

    def log_elevation(self, size: float) -> float:
        """For a target of so many minutes of arc."""
        return float(
            visual_field.log_elevation(self.eccentricity, self.loss, visual_field.frequency_of_target(size))
        )

    def facing(self, direction: tuple[float, ...]) -> tuple[float, ...] | None:
        """The `facing` of `LuminanceMap.moments` for a target in this direction; None if it is looked at.

        The pupil admits each source by its angle from the gaze, and the target's own light likewise. How much
        of that is scattered onto the target's image still depends on their angle from each other.
        """
        if not self.eccentricity:
            return None
        axis = np.array(self.field.axis)
        return tuple((axis / max(axis @ direction, _LEAST_COSINE)).tolist())
