"""No model at all: the scene as the display would show it."""

import numpy as np
from numpy.typing import ArrayLike

from hdrvid.operators.base import Operator, curve_points
from hdrvid.stages.curves import KNOTS
from hdrvid.stages.matrix import through
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Shading
from hdrvid.state import Values


class Linear(Operator):
    name = "linear"
    source = "no model"
    description = "Luminance over the display's maximum, clipped. For checking calibration."
    honours = frozenset({"display_max"})

    def measure(self, scene: Scene) -> Values:
        return {}

    def adapt(self, state: Values | None, summary: Values, dt: float) -> Values:
        return {}

    def render(self, scene: Scene, state: Values) -> Shading:
        return through(scene.source, np.eye(3) / self.viewing.display_max)

    def inspect(self, scene: Scene, state: Values) -> dict[str, ArrayLike]:
        return {"curve": curve_points(KNOTS / self.viewing.display_max)}
