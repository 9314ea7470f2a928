"""Converting between an input's pixels and corners on a panel, which are shares of the panel's sides."""

from hdrvid.assessment.regions import Box
from hdrvid.pipeline.targets.placement import box_in_input, box_in_view
from hdrvid.stages.looking import GazeScene
from hdrvid.stages.picture import Picture
from hdrvid.stages.scene import Scene

Corners = tuple[float, ...]


def in_input(scene: Scene, picture: Picture, corners: Corners) -> Box | None:
    """The box in the input's pixels, or None if the input does not hold it."""
    width, height = (scene.width, scene.height) if isinstance(scene, GazeScene) else picture.stored_size
    (left, right), (top, bottom) = sorted(corners[::2]), sorted(corners[1::2])
    box = Box(left * width, top * height, (right - left) * width, (bottom - top) * height)
    return box_in_input(scene, picture.stored_size, box) if isinstance(scene, GazeScene) else box


def in_panel(scene: Scene, picture: Picture, box: Box) -> Corners | None:
    """The box's left, top, right and bottom on the panel, or None if it is out of view."""
    if isinstance(scene, GazeScene):
        own, (width, height) = box_in_view(scene, picture.stored_size, box), (scene.width, scene.height)
    else:
        own, (width, height) = box, picture.stored_size
    return (own.x / width, own.y / height, (own.x + own.w) / width, (own.y + own.h) / height) if own else None
