"""The view of a picture that its file tags as all or part of a sphere."""

import math
import re
from dataclasses import replace

from hdrvid.stages.picture import Picture
from hdrvid.vision.view import View

TAGGED = "from its 360° tag"
"""The `view_origin` of such a picture."""
_LEVEL = 1.0
"""Chosen: the degrees of pitch or roll that are of no account."""


def part_of_sphere(left: float, top: float, right: float, bottom: float) -> View | None:
    """From the shares of the whole that it lacks at each side. Yaw counts from the picture's own middle."""
    across, down = 1 - left - right, 1 - top - bottom
    if not (1e-4 < across < 1.001 and 1e-4 < down < 1.001 and min(top, bottom) > -0.001):
        return None
    lift = (top - bottom) * math.pi / 2
    return View(
        "panorama", min(across, 1) * math.pi, min(down, 1) * math.pi / 2, (0.0, lift * (abs(lift) > 1e-6))
    )


def warnings_of_pose(pitch: float, roll: float) -> tuple[str, ...]:
    warning = f"its 360° tag turns it by a pitch of {pitch:.3g}° and a roll of {roll:.3g}°, which is ignored"
    return (warning,) * (max(abs(pitch), abs(roll)) > _LEVEL)


def with_photo_sphere(picture: Picture, xmp: bytes) -> Picture:
    """The picture with the view of its GPano fields, which XMP may have as attributes or as elements."""
    fields = {
        name.decode(): value.decode("latin-1").strip()
        for name, value in re.findall(rb"GPano:(\w+)\s*(?:=\s*[\"']|>)([^\"'<]{1,40})", xmp)
        if value.strip()
    }
    if fields.get("ProjectionType", "").lower() != "equirectangular":
        return picture

    def number(name: str, default: float) -> float:
        text = fields.get(name, "")
        return float(text) if re.fullmatch(r"-?[0-9]+(\.[0-9]*)?", text) else default

    width, height = (
        number(f"CroppedAreaImage{side}Pixels", own)
        for side, own in zip(("Width", "Height"), picture.size, strict=True)
    )
    whole_width = max(number("FullPanoWidthPixels", width), 1)
    whole_height = max(number("FullPanoHeightPixels", whole_width / 2), 1)
    top = number("CroppedAreaTopPixels", (whole_height - height) / 2) / whole_height
    view = part_of_sphere(1 - width / whole_width, top, 0, 1 - top - height / whole_height)
    # A picture that was scaled keeps its shape. One that was cropped since does not.
    if not view or abs(width / height * picture.size[1] / picture.size[0] - 1) > 0.02:
        warning = "its GPano fields do not fit it, as if it was cropped since, and are ignored; give --fov"
        return replace(picture, warnings=(*picture.warnings, warning))
    pose = warnings_of_pose(number("PosePitchDegrees", 0), number("PoseRollDegrees", 0))
    return replace(picture, view=view, view_origin=TAGGED, warnings=(*picture.warnings, *pose))
