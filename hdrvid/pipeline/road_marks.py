"""`--overlay targets`: where a road's grid lies on a panel's picture."""

from collections.abc import Sequence

import numpy as np

from hdrvid.assessment.road_grid import RoadGrid
from hdrvid.devices.backend import Planes
from hdrvid.painting.road_grid import mark_grid
from hdrvid.stages.environment_map import turned
from hdrvid.stages.looking import GazeScene
from hdrvid.stages.scene import Scene
from hdrvid.stages.screen import Encoding

_AROUND = np.array(
    [np.interp(np.linspace(0, 4, 33), range(5), side) for side in ([0, 1, 1, 0, 0], [0, 0, 1, 1, 0])]
)
"""Places on a field's outline. Its sides are curved in a fisheye."""


def grid_in_view(scene: Scene, grid: RoadGrid) -> tuple[np.ndarray, np.ndarray]:
    """A grid's outline and its points, as shares of the scene's width and height. Each is shaped (2, n)."""

    def shares(pixels: np.ndarray) -> np.ndarray:
        own = pixels.reshape(2, -1) / np.array(grid.size)[:, None]
        if not isinstance(scene, GazeScene):
            return own
        directions = turned(scene.gaze.turn.T, grid.view.toward(*(2 * own - 1)))
        return np.where(directions[2] > 0.05, (np.array(scene.view.locate(directions)[:2]) + 1) / 2, np.nan)

    return shares(grid.pixels(*_AROUND)), shares(grid.points)


def mark_road(
    planes: Planes, encoding: Encoding, scene: Scene, grid: RoadGrid, factors: Sequence[float] = (1, 1)
) -> None:
    size = np.multiply(factors, (scene.width, scene.height))[:, None]
    mark_grid(planes, encoding, *(size * each for each in grid_in_view(scene, grid)))
