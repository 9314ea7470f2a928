"""OpenEXR files, through the OpenEXR library."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media import exr_attributes
from hdrvid.media.read import colour_spaces
from hdrvid.media.read.pictures import exr_layers, exr_parts, interop
from hdrvid.media.read.source import CUBE_MAP, check_size, pixel_aspect
from hdrvid.settings import Settings
from hdrvid.settings.values import RATE
from hdrvid.stages.filters.resample import rows_at
from hdrvid.stages.linearise import as_float32
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES, Primaries, name_of, spans_colours, to_xyz
from hdrvid.vision.transfer import SCALES
from hdrvid.vision.view import View

MAGIC = b"\x76\x2f\x31\x01"
MOST_SAMPLES = 2**31
"""The limit on the values in all parts and channels together."""


def _name_of(value: object) -> str | None:
    """The name of one of the library's constants."""
    return getattr(value, "name", None)


def _parts(path: Path, *, header_only: bool, data: bytes | None = None) -> list[Any]:
    """The parts of the file, or of `data` if that is given."""
    import OpenEXR  # late, as video has no need of it

    options = {"separate_channels": True, "header_only": header_only}
    try:
        try:
            # The library cannot take a name that is not UTF-8 either.
            return OpenEXR.File(io.BytesIO(data) if data else str(path).encode().decode(), **options).parts
        except UnicodeError:
            return OpenEXR.File(
                io.BytesIO(exr_parts.with_ascii_header(data or path.read_bytes())), **options
            ).parts
    except (RuntimeError, ValueError, OpenEXR.error) as error:
        with path.open("rb") as file:
            cause = "its header is truncated or damaged" if file.read(4) == MAGIC else "not an OpenEXR file"
        raise UnreadableError(cause) from error


def _window(header: dict[str, Any], name: str) -> tuple[int, int, int, int]:
    """Left, top, width and height."""
    (left, top), (right, bottom) = (corner.tolist() for corner in header[name])
    return left, top, right - left + 1, bottom - top + 1


def _check_sizes(headers: list[dict[str, Any]]) -> None:
    samples = 0
    for header in headers:
        check_size(*_window(header, "displayWindow")[2:])
        check_size(*(size := _window(header, "dataWindow")[2:]))
        samples += math.prod(size) * len(header["channels"])
    if samples > MOST_SAMPLES:
        raise UnreadableError(
            f"it is too large: the limit is {MOST_SAMPLES} values in all its layers together"
        )


def _interop_id(header: dict[str, Any]) -> str:
    return str(header.get("colorInteropID", ""))


def _is_for_ocio(name: str, settings: Settings) -> bool:
    """Whether a `colorInteropID` is left to OpenColorIO. Without that, one of its own is then refused."""
    if not name or interop.meaning(name) or settings.transfer or settings.colorspace:
        return False
    if not (colour_spaces.is_installed() or settings.ocio):
        return name.lower().startswith("ocio:")
    return colour_spaces.is_known(name, settings.ocio)


def _transfer(header: dict[str, Any], settings: Settings) -> tuple[str, tuple[str, ...]]:
    """The file's transfer function, and any warnings about it."""
    name = _interop_id(header)
    if settings.colorspace or _is_for_ocio(name, settings):
        return "linear", ()
    if not (named := interop.meaning(name)):
        return "linear", (interop.not_honoured(name),) * bool(name and not settings.transfer)
    if settings.primaries or name_of(_primaries(header)) == named[1]:
        return named[0], ()
    return named[0], (f"its chromaticities are used, though its colorInteropID is {name!r:.80}",)


def _primaries(header: dict[str, Any]) -> Primaries:
    declared, named = header.get("chromaticities"), interop.meaning(_interop_id(header))
    if not declared or not any(declared):
        return PRIMARIES[named[1] if named else "ap0" if header.get("acesImageContainerFlag") else "bt709"]
    if not spans_colours(tuple(declared)):
        raise UnreadableError("its chromaticities are not three colours and a white; give --primaries")
    return tuple(declared)


def _full_size(channel: Any, width: int, height: int) -> np.ndarray:
    """A channel at full size. Subsampled values lie on every second pixel, and are interpolated."""
    if (channel.xSampling, channel.ySampling) == (1, 1):
        return channel.pixels
    tall = rows_at(as_float32(channel.pixels), np.arange(height) / channel.ySampling)
    return rows_at(tall.T, np.arange(width) / channel.xSampling).T


def _colours(planes: dict[str, np.ndarray], primaries: Primaries) -> list[np.ndarray]:
    if planes.keys() & {"R", "G", "B"}:
        like = next(iter(planes.values()))
        return [planes[name] if name in planes else np.zeros_like(like) for name in "RGB"]
    if planes.keys() >= {"Y", "RY", "BY"}:
        weights, level = to_xyz(primaries)[1].astype(np.float32), as_float32(planes["Y"])
        red, blue = (planes["RY"] + np.float32(1)) * level, (planes["BY"] + np.float32(1)) * level
        return [red, (level - weights[0] * red - weights[2] * blue) / weights[1], blue]
    if planes.keys() >= {"X", "Y", "Z"}:
        return [planes[name] for name in "XYZ"]
    return [planes["Y"]] * 3


def _in_display_window(plane: np.ndarray, header: dict[str, Any]) -> np.ndarray:
    """A plane cut or padded to the display window. Where there is no data, it is black."""
    left, top, width, height = _window(header, "displayWindow")
    data_left, data_top = _window(header, "dataWindow")[:2]
    x, y = data_left - left, data_top - top
    shown = plane[max(-y, 0) : max(height - y, 0), max(-x, 0) : max(width - x, 0)]
    if shown.shape == (height, width):
        return shown
    whole = np.zeros((height, width), plane.dtype)
    whole[max(y, 0) :, max(x, 0) :][: shown.shape[0], : shown.shape[1]] = shown
    return whole


def _calibration(header: dict[str, Any]) -> tuple[float, str]:
    white = header.get("whiteLuminance")
    if isinstance(white, int | float) and 0 < white < math.inf:
        return float(white), f"{white:.4g} cd/m² per unit, from whiteLuminance"
    return SCALES["linear"]


def _rate(header: dict[str, Any]) -> Fraction | None:
    try:
        return RATE.parse(header.get("framesPerSecond"))
    except (ValueError, ArithmeticError):
        return None


def _is_black(planes: Sequence[np.ndarray]) -> bool:
    return not any(plane[::step, ::step].any() for step in (32, 1) for plane in planes)


def _lit_instead(others: list[exr_layers.Layer], part: int, channels: dict[str, Any]) -> tuple[str, ...]:
    """A warning that names other layers for a black picture, unless they are black too, as in a fade."""
    names = [
        other.name or "rgba"
        for other in others
        if other.part != part
        or not _is_black([channels[name].pixels for key, name in other.channels.items() if key != "A"])
    ]
    return (f"its main picture is black; --layer chooses another: {', '.join(names):.500}",) * bool(names)


def channel_names(path: Path) -> list[str]:
    return [channel.name for part in _parts(path, header_only=True) for channel in part.header["channels"]]


def layer_names(path: Path) -> list[str]:
    parts = [
        (part.name(), [own.name for own in part.header["channels"]])
        for part in _parts(path, header_only=True)
    ]
    return exr_layers.names(parts)


def read(path: Path, settings: Settings) -> Picture:
    parts = _parts(path, header_only=True)
    headers = [part.header for part in parts]
    _check_sizes(headers)
    names = [(part.name(), [channel.name for channel in part.header["channels"]]) for part in parts]
    layer = exr_layers.choose(names, settings.layer)
    header = headers[layer.part]
    if _name_of(header.get("type")) in ("deepscanline", "deeptile"):
        raise UnreadableError("it is a deep image, with many samples a pixel; flatten it first")

    # The library leaves out the parts that it cannot decode, and raises nothing.
    alone = exr_parts.one_part(path, layer.part) if len(parts) > 1 else None
    decoded = [
        part for part in _parts(path, header_only=False, data=alone) if part.name() == names[layer.part][0]
    ]
    if not decoded or not decoded[0].channels.keys() >= set(layer.channels.values()):
        # Nor does it say when memory was the cause. Asking for as much again raises MemoryError if so.
        np.empty((len(header["channels"]) + 1, *_window(header, "dataWindow")[2:]), np.float32)
        raise UnreadableError("its pixels are truncated or damaged; it may still be being written")

    used = {
        key: name for key, name in layer.channels.items() if key in ("R", "G", "B", "X", "Y", "Z", "RY", "BY")
    }
    is_one_colour = len(used) == 1 and used.keys() <= {"R", "G", "B"}
    if is_one_colour:  # as programs name the only channel of a grey picture
        used = {"Y": next(iter(used.values()))}
    elif not (layer.is_picture or used.keys() >= {"X", "Y", "Z"}):
        used = {"Y": next(iter(layer.channels.values()))}
    primaries = PRIMARIES[settings.primaries] if settings.primaries else _primaries(header)
    with np.errstate(all="ignore"):  # bad values are repaired later
        size = _window(header, "dataWindow")[2:]
        planes = _colours(
            {key: _full_size(decoded[0].channels[name], *size) for key, name in used.items()}, primaries
        )
    is_grey = planes[0] is planes[1] is planes[2]
    if any(plane.dtype != np.float16 for plane in planes):
        planes = [as_float32(plane) for plane in planes]
    if is_grey:
        primaries = PRIMARIES["bt709"]
    elif not layer.name and not used.keys() & {"R", "G", "B", "RY"}:
        primaries = PRIMARIES["xyz"]

    transfer, warnings = _transfer(header, settings)
    if settings.layer is None and (others := exr_layers.pictures_besides(names, layer)) and _is_black(planes):
        warnings += _lit_instead(others, layer.part, decoded[0].channels)
    if _name_of(header.get("envmap")) == "ENVMAP_CUBE":
        warnings += (CUBE_MAP,)
    picture = Picture(
        "floats",
        tuple(_in_display_window(plane, header) for plane in planes),
        *_calibration(header),
        primaries,
        transfer,
        warnings=warnings,
        pixel_aspect=pixel_aspect(header.get("pixelAspectRatio", 1.0)),
        view=View.from_angles("panorama", 360, 180)
        if _name_of(header.get("envmap")) == "ENVMAP_LATLONG"
        else None,
        rate=_rate(header),
        notes=(f"layer {layer.name}",) * bool(layer.name)
        + (f"its only channel, {used.get('Y')}, as grey",) * is_one_colour,
        is_calibrated=_calibration(header) != SCALES["linear"],
    )
    picture = exr_attributes.put_on(picture, header)
    if _is_for_ocio(name := _interop_id(header), settings):
        picture = replace(picture, notes=(*picture.notes, f"by its colorInteropID {name!r:.80}"))
        return colour_spaces.colour_space(name, settings.ocio).applied(picture)
    return picture
