"""The view of a picture whose lens the user has named with `--projection`."""

import math
from dataclasses import replace

from hdrvid.stages.picture import Picture
from hdrvid.vision.view import LENSES, View

FOCAL_LENGTH = "estimated from its focal length"
"""The `view_origin` of a view that holds for any lens, since all projections have one scale in the middle."""


def _within_circle(picture: Picture, view: View) -> Picture:
    """The picture with all that is beside or above a hemisphere's circle as its bars."""
    radius, (height, width) = View.from_angles(view.projection, 180, 180).half_width, picture.planes[0].shape
    sides = (height, width) if picture.orientation.swap else (width, height)
    halves = view.half_width, view.half_height
    # They are even, for the sake of the chroma.
    bars = [
        2 * math.floor(max(1 - radius / half, 0) * side / 4 + 1e-6)
        for half, side in zip(halves, sides, strict=True)
    ]
    kept = (half * (1 - 2 * bar / side) for half, bar, side in zip(halves, bars, sides, strict=True))
    x, y = bars[::-1] if picture.orientation.swap else bars
    return replace(picture, view=View(view.projection, *kept), bars=(x, y))


def through_lens(picture: Picture, lens: str | None, fov: float | None) -> Picture:
    """With no other word on its angle, a fisheye's 180° fill the shorter side, and a panorama has 360°."""
    if lens is None:
        return picture
    projection, stated, aspect = LENSES[lens], picture.view, picture.size[0] / picture.size[1]
    has_focal_length = stated is not None and picture.view_origin == FOCAL_LENGTH
    angle = fov or (stated.fov if stated and not has_focal_length else None)
    if angle or projection == "panorama":
        view = View.choose(View(projection, 1, 1), angle or 360.0, aspect)
        return replace(picture, view=view, view_origin="from the file" if angle else "assumed")
    if stated:
        return _within_circle(picture, replace(stated, projection=projection))
    radius = View.from_angles(projection, 180, 180).half_width
    view = View(projection, radius * max(aspect, 1), radius / min(aspect, 1))
    return _within_circle(replace(picture, view_origin="assumed"), view)
