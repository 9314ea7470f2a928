"""Converting boxes between an input's pixels and a view along a gaze. The result encloses the given box."""

from collections.abc import Mapping, Sequence

import numpy as np

from hdrvid.assessment.regions import Box, Region
from hdrvid.painting.outlines import Placing
from hdrvid.pipeline.scenes import margins
from hdrvid.stages.environment_map import turned
from hdrvid.stages.looking import GazeScene
from hdrvid.stages.picture import Picture, Size
from hdrvid.stages.scene import Scene

_GRID = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1)


def _points(box: Box, size: Size) -> tuple[np.ndarray, np.ndarray]:
    """A grid of points that covers the box, in coordinates from −1 to 1."""
    return 2 * (box.x + box.w * _GRID[0]) / size[0] - 1, 2 * (box.y + box.h * _GRID[1]) / size[1] - 1


def _around(u: np.ndarray, v: np.ndarray, size: Size) -> Box:
    x, y = (u + 1) * size[0] / 2, (v + 1) * size[1] / 2
    return Box(float(x.min()), float(y.min()), float(np.ptp(x)), float(np.ptp(y)))


def box_in_view(scene: GazeScene, input_size: Size, box: Box) -> Box | None:
    """The part of an input's box that is in view, in the view's pixels, or None if none of it is."""
    directions = turned(scene.gaze.turn.T, scene.source_view.toward(*_points(box, input_size)))
    u, v, _, held = scene.view.locate(directions)
    ahead = directions[2] > 0
    return (
        _around(u[ahead].clip(-1, 1), v[ahead].clip(-1, 1), (scene.width, scene.height))
        if held.any()
        else None
    )


def box_in_input(scene: GazeScene, input_size: Size, box: Box) -> Box | None:
    """A view's box in the input's pixels, or None if the input lacks part of it. It may cross the seam."""
    directions = turned(scene.gaze.turn, scene.view.toward(*_points(box, (scene.width, scene.height))))
    u, v, _, held = scene.source_view.locate(directions)
    if scene.source_view.wraps and np.ptp(u) > 1:
        u = u % 2
    return _around(u, v.clip(-1, 1), input_size) if held.all() else None


def placed(
    scene: Scene,
    picture: Picture,
    size: Size,
    regions: Mapping[str, Region],
    factors: Sequence[float] = (1, 1),
) -> tuple[Placing, Mapping[str, Region]]:
    """Where targets lie on a picture of `factors` times `size`. Under `--look`, each becomes a box."""
    (across, down), (left, top) = factors, margins(picture, size)
    scaled = across * size[0], down * size[1]
    if not isinstance(scene, GazeScene):
        return Placing(picture.stored_size, scaled, (across * left, down * top), scene.view.wraps), regions
    boxes = {name: box_in_view(scene, picture.stored_size, region.box) for name, region in regions.items()}
    return Placing(size, scaled, (0, 0), False), {
        name: Region.of_box(box) for name, box in boxes.items() if box
    }
