"""From `--gaze` and `--field-loss` to an observer's visual field in the scene that they have in view."""

import math

import numpy as np

from hdrvid.errors import UsageError
from hdrvid.pipeline.scenes import output_size, view_in_sight
from hdrvid.settings import Settings
from hdrvid.settings.values import MIDDLE
from hdrvid.stages.picture import Picture, Size
from hdrvid.vision.gaze import Gaze
from hdrvid.vision.visual_field import VisualField

Place = tuple[float, float]
"""Shares of a panel's width and height, from its top left."""


def gaze_pixels(picture: Picture, settings: Settings) -> Size:
    """The size in whose pixels `--gaze` counts: the input's, as for boxes, or the view's of `--look`."""
    return output_size(picture, settings) if settings.is_looking else picture.stored_size


def _in_view(picture: Picture, settings: Settings, place: Place) -> np.ndarray:
    """From −1 to 1 across and down the scene, which lacks any black bars."""
    bars = (0, 0) if settings.is_looking else picture.bar_shares
    return (2 * np.array(place) - 1) / (1 - 2 * np.array(bars))


def is_in_scene(picture: Picture, settings: Settings, place: Place) -> bool:
    (u, v), view = _in_view(picture, settings, place), view_in_sight(picture, settings)
    return (
        max(abs(u), abs(v)) <= 1
        and math.hypot(u * view.half_width, v * view.half_height) <= view.image_circle
    )


def given_place(picture: Picture, settings: Settings) -> Place | None:
    """That of `--gaze`, checked."""
    if not isinstance(settings.gaze, tuple):
        return (0.5, 0.5) if settings.gaze == MIDDLE else None
    (x, y), (width, height) = settings.gaze, gaze_pixels(picture, settings)
    if not is_in_scene(picture, settings, (x / width, y / height)):
        what = "the view of --look" if settings.is_looking else "the picture"
        where = "on a black bar or corner of" if x <= width and y <= height else "outside"
        raise UsageError(f"--gaze {x:g},{y:g} is {where} {what}, which has {width}x{height} pixels")
    return x / width, y / height


def visual_field(picture: Picture, settings: Settings, steered: Place | None = None) -> VisualField | None:
    """None for an observer who may look at anything, and has no loss. `steered` replaces `--gaze`."""
    place = steered or given_place(picture, settings)
    if not place:
        return VisualField(Gaze(), False, settings.field_loss) if settings.field_loss else None
    right, down, ahead = view_in_sight(picture, settings).toward(*_in_view(picture, settings, place))
    yaw, pitch = math.atan2(right, ahead), math.atan2(-down, math.hypot(right, ahead))
    return VisualField(Gaze(math.degrees(yaw), math.degrees(pitch)), True, settings.field_loss)
