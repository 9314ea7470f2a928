"""What a merged picture keeps in its OpenEXR header. The standard has no attribute for any of it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hdrvid.errors import UnreadableError
from hdrvid.stages.lens import FOCAL_LENGTH
from hdrvid.stages.picture import Picture
from hdrvid.vision.view import WIDEST, View, upward

_VIEW, _CLIP_LEVEL, _ESTIMATES = "hdrvid/view", "hdrvid/clipLevel", "hdrvid/estimates"


def of(picture: Picture) -> dict[str, Any]:
    estimates = ["luminance"] * picture.is_estimated + ["view"] * (picture.view_origin == FOCAL_LENGTH)
    header: dict[str, Any] = {"chromaticities": picture.primaries, _CLIP_LEVEL: picture.clip_level}
    header |= {_ESTIMATES: " ".join(estimates)} if estimates else {}
    if (view := picture.view) and not any(view.shift):
        vertical = View(upward(view.projection), view.half_height, 1).fov
        header[_VIEW] = f"{view.projection} {view.fov:.7g} {vertical:.7g}"
    return header


def _view(text: object) -> View:
    with suppress(ValueError, KeyError):
        projection, *angles = str(text).rsplit(" ", 2)
        horizontal, vertical = map(float, angles)
        if min(horizontal, vertical) >= 0.01 and max(horizontal, vertical) <= WIDEST[projection]:
            return View.from_angles(projection, horizontal, vertical)
    raise UnreadableError(f"its header is damaged: {_VIEW} is {text!r:.60}")


def put_on(picture: Picture, header: Mapping[str, Any]) -> Picture:
    level, estimates = header.get(_CLIP_LEVEL), str(header.get(_ESTIMATES, "")).split()
    if isinstance(level, float) and 0 < level < math.inf:
        picture = replace(picture, clip_level=level)
    if "luminance" in estimates:
        calibration = f"{picture.calibration}, an estimate from a camera's exposures"
        picture = replace(picture, is_estimated=True, calibration=calibration)
    if _VIEW in header:
        origin = FOCAL_LENGTH if "view" in estimates else picture.view_origin
        picture = replace(picture, view=_view(header[_VIEW]), view_origin=origin)
    return picture
