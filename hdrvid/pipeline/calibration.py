"""From a camera's values to cd/m²: by its exposure, by a luminance meter, and by a lux meter."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from hdrvid.devices.backend import Backend
from hdrvid.errors import HdrvidError, UsageError
from hdrvid.media.read import open_source
from hdrvid.media.read.source import Source
from hdrvid.settings import Settings
from hdrvid.settings.calibration import Spot
from hdrvid.stages.linearise import DevicePicture, clipping, codes
from hdrvid.stages.matrix import combined
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import LUMINANCE
from hdrvid.vision.exposure import GREY, Exposure
from hdrvid.vision.transfer import REFERENCE_WHITE, hlg_to_reflectance

_BLINDING = 1e11
"""A luminance beside which all that a picture has is nothing."""


def is_scene_light(picture: Picture, settings: Settings) -> bool:
    """Whether HLG is to be read as the camera saw it, without the gamma that a display would add."""
    return picture.transfer == "hlg" and bool(settings.exposure or settings.spot)


def as_scene_light(picture: Picture) -> Picture:
    return replace(picture, curve=hlg_to_reflectance)


def exposure_of(picture: Picture, settings: Settings) -> Exposure | None:
    """The exposure that `--exposure` names."""
    if not isinstance(settings.exposure, str):
        return settings.exposure
    if not picture.exposure:
        raise HdrvidError(
            "its Exif data give no exposure, or one with zeros; give the camera's settings, as in "
            "--exposure iso=6400,shutter=1/50,f=2, or --spot"
        )
    return picture.exposure


def unit_luminance(picture: Picture, settings: Settings) -> float:
    """The cd/m² of a linear value of 1, before any gain from `--mean-luminance` or `--spot`."""
    if exposure := exposure_of(picture, settings):
        return exposure.grey_luminance / GREY / (REFERENCE_WHITE if picture.transfer == "pq" else 1)
    return settings.scale or picture.scale


def spot_picture(source: Source, settings: Settings) -> Picture | None:
    """The frame that `--spot` names, if it names one. It need not be among those of `--frames`."""
    if not settings.spot or (number := settings.spot.frame) is None:
        return None
    if source.files:
        try:
            return open_source(source.name, replace(settings, frames=(number, number), duration=None)).first
        except HdrvidError as error:
            raise HdrvidError(f"{source.name}: --spot names frame {number}, which cannot be read") from error
    with closing(source.frames()) as frames:
        for frame in frames:
            if frame.number == number:
                return frame.picture
    raise HdrvidError(f"{source.name}: --spot names frame {number}, which is not among its frames")


def _black_level(picture: Picture) -> float:
    """The linear value of the first 8-bit code over black. A box that is darker holds only noise."""
    if picture.layout != "codes":
        return 0.0
    values = codes.to_linear(np.arange(256) / 255, picture.curve or picture.transfer)
    return float(values[np.argmax(values > 0)])


def _covered(start: float, length: float, count: int) -> np.ndarray:
    edges = np.clip(np.arange(count + 1), start, start + length)
    return np.diff(edges)


def spot_gain(backend: Backend, picture: Picture, settings: Settings, spot: Spot) -> float:
    """The factor on `unit_luminance` that gives the box the meter's reading."""
    (x, y, across, down), (width, height) = spot.box, picture.stored_size
    if min(x, y) < 0 or x + across > width or y + down > height:
        raise UsageError(f"the box of --spot reaches past the picture, which has {width}x{height} pixels")
    columns, rows = _covered(x, across, width), _covered(y, down, height)
    if level := clipping.clip_level(picture, settings.clip_level):
        clipped = clipping.find(picture, level)
        if (rows[clipped[0]] * columns[clipped[1]]).any():
            raise HdrvidError("the box of --spot has clipped pixels; measure a darker, even surface")
    whole = replace(as_scene_light(picture) if is_scene_light(picture, settings) else picture, bars=(0, 0))
    light = DevicePicture(backend, whole).light(1.0, width, height)
    luminance = backend.download(combined(backend, light, LUMINANCE))[0]
    mean = float(rows @ luminance.astype(float) @ columns) / (across * down)
    if mean <= _black_level(whole):
        raise HdrvidError("the box of --spot is black; measure a brighter, even surface")
    return spot.luminance / mean / unit_luminance(picture, settings)


def lamp_luminance(lux: float, illuminance: Callable[[float | None], float]) -> float:
    """The luminance of clipped pixels at which a picture's `illuminance` is a meter's."""
    own = illuminance(None)
    solid_angle = (illuminance(_BLINDING) - own) / _BLINDING
    if solid_angle < 1e-12:
        raise HdrvidError("it has no clipped pixels for the light of --illuminance; see --clip-level")
    if own >= lux:
        raise HdrvidError(
            f"it gives {own:.4g} lx without its lamps' lost light, and --illuminance is only {lux:g}; "
            "check the calibration, and that the meter faced as the lens did"
        )
    level = (lux - own) / solid_angle
    for _ in range(20):  # the pixels' own light is replaced, and not added to
        if math.isclose(own := illuminance(level), lux, rel_tol=1e-3):
            break
        level += (lux - own) / solid_angle
    return level
