"""Mattes: pictures that are not zero where an object is, or that have a label for each object."""

import os
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hdrvid.devices.backend import NumpyBackend
from hdrvid.errors import HdrvidError, UnreadableError, naming
from hdrvid.media.read import stills
from hdrvid.media.read.annotations.labels import solid_values, without_dither
from hdrvid.media.read.pictures import exr, npy
from hdrvid.settings import Settings
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.picture import Size
from hdrvid.stages.reduce import block_sums

if TYPE_CHECKING:
    from PIL.Image import Image

_PLAIN = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP"}
_PLAIN |= {".tga": "TGA", ".pgm": "PPM", ".pbm": "PPM", ".webp": "WEBP"}
ENDINGS = (*stills.HDR_ENDINGS, *_PLAIN)

_Sizes = tuple[Size, Size]
_COLOUR, _NUMBER = re.compile("[0-9a-fA-F]{6}"), re.compile(r"[0-9]{1,5}(\.[0-9]{1,9})?")


class _Parts(NamedTuple):
    colour: np.ndarray
    """The highest of the colour's channels."""
    alpha: np.ndarray | None = None
    numbers: np.ndarray | None = None
    """The indices into a palette, which stand for `colour` as labels."""
    colours: np.ndarray | None = None
    """0xRRGGBB for each pixel, unless all are grey."""


class Cover(NamedTuple):
    values: np.ndarray
    """Above 0 on the object, one for each of the input's stored pixels."""
    labels: list[str]
    """If it is made of several labels, those as the user would choose them."""


def split_choice(where: str) -> tuple[str, str | None]:
    """PATH#CHOICE as its two parts. A # may also be part of a name, or stand for a frame's number."""
    path, _, choice = where.rpartition("#")
    is_matte = path.lower().endswith((*ENDINGS, ".npy")) or os.path.isdir(path)
    is_split = (
        choice and is_matte and not os.path.lexists(where) and not choice.lower().endswith((*ENDINGS, ".npy"))
    )
    return (path, choice) if is_split else (where, None)


def _check_size(own: Size, sizes: _Sizes) -> None:
    if own not in sizes:
        raise UnreadableError("this matte is {}x{}, but the input is {}x{}".format(*own, *sizes[0]))


def _of_image(image: "Image") -> _Parts:
    if len(image.getbands()) == 1 and image.mode != "P":
        return _Parts(np.asarray(image))
    red, green, blue, alpha = (np.asarray(band) for band in image.convert("RGBA").split())
    is_grey = np.array_equal(red, green) and np.array_equal(red, blue)
    colours = None if is_grey else red.astype(np.int32) << 16 | green.astype(np.int32) << 8 | blue
    numbers = np.asarray(image) if image.mode == "P" and not is_grey else None
    return _Parts(np.maximum(np.maximum(red, green), blue), alpha, numbers, colours)


def _of_plain(path: Path, sizes: _Sizes) -> _Parts:
    from PIL import Image, ImageOps  # late, as most jobs have no matte

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=[*_PLAIN.values()]) as stored:
            if stored.size[::-1] not in sizes:
                _check_size(stored.size, sizes)
            is_jpeg, image = stored.format == "JPEG", ImageOps.exif_transpose(stored)
    except (Image.UnidentifiedImageError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise UnreadableError("not a picture that can be a matte; save it as PNG or OpenEXR") from error
    _check_size(image.size, sizes)
    parts = _of_image(image)
    return _Parts(parts.colour > 127) if is_jpeg else parts  # JPEG rings around every edge


def _of_array(path: Path, sizes: _Sizes) -> _Parts:
    channels = npy.channels_of(path, "biuf")
    _check_size((channels.shape[2], channels.shape[1]), sizes)
    return _Parts(np.nan_to_num(channels[:3].max(axis=0), nan=0))


def _of_light(path: Path, sizes: _Sizes, layer: str | None) -> np.ndarray:
    picture = stills.read(path, Settings(layer=layer, primaries="bt709", device="numpy"))
    _check_size(picture.stored_size, sizes)
    backend = NumpyBackend()
    light = block_sums(backend, DevicePicture(backend, picture).light(1.0, *picture.stored_size), 1)
    return backend.download(light).max(axis=0, initial=0)


def _of_exr(path: Path, sizes: _Sizes, layer: str | None) -> _Parts:
    channels = exr.channel_names(path)
    if layer or len(channels) == 1:
        return _Parts(_of_light(path, sizes, layer or channels[0]))
    try:
        colour = _of_light(path, sizes, None)
    except HdrvidError as error:
        raise HdrvidError(str(error).replace("--layer", "mask:PATH#LAYER")) from error
    return _Parts(colour, _of_light(path, sizes, "A") if "A" in channels else None)


def layers_of(path: Path) -> list[str]:
    """Those that a choice may name."""
    with naming(path, "read"):
        return exr.layer_names(path) if stills.reader_for(path) is exr.read else []


def _labelled(parts: _Parts, label: str) -> np.ndarray:
    if _COLOUR.fullmatch(label):
        colours = parts.colour.astype(np.int64) * 0x010101 if parts.colours is None else parts.colours
        return colours == int(label, 16)
    if not _NUMBER.fullmatch(label):
        raise UnreadableError(f"#{label:.40} is no label such as #2 or #ff0000, and only OpenEXR has layers")
    return np.isclose(parts.colour if parts.numbers is None else parts.numbers, float(label), 1e-6, 1e-4)


def _whole(parts: _Parts) -> Cover:
    """If the picture is partly transparent, the object is its opaque part, however dark.

    Otherwise the object is whatever is not black.
    """
    colour, alpha = without_dither(parts.colour), None if parts.alpha is None else without_dither(parts.alpha)
    # An alpha of 0 throughout is a frame without the object, or is one that its writer left unset.
    is_cut_out = alpha is not None and not alpha.all() and (alpha.any() or colour.all())
    values = alpha if alpha is not None and is_cut_out else colour
    if parts.colours is None:
        labels = [f"{value:g}" for value in solid_values(values)]
    elif parts.numbers is not None:
        labels = [f"{value - 1:g}" for value in solid_values((parts.numbers + 1.0) * (values > 0))]
    else:
        labels = (
            []
            if is_cut_out
            else [f"{int(value):06x}" for value in solid_values(parts.colours * (values > 0))]
        )
    return Cover(values, labels * (len(labels) > 1))


def _cover(path: Path, sizes: _Sizes, choice: str | None) -> Cover:
    reader = stills.reader_for(path)
    with naming(path, "read"):
        if reader is exr.read:
            is_label = bool(choice and _NUMBER.fullmatch(choice) and choice not in exr.layer_names(path))
            parts, choice = _of_exr(path, sizes, None if is_label else choice), choice if is_label else None
        elif reader is npy.read:
            parts = _of_array(path, sizes)
        elif path.suffix.lower() in stills.HDR_ENDINGS:
            parts = _Parts(_of_light(path, sizes, None))
        else:
            parts = _of_plain(path, sizes)
        return Cover(_labelled(parts, choice), []) if choice else _whole(parts)


def read_matte(path: Path, sizes: _Sizes, choice: str | None = None) -> Cover:
    """`sizes` are the input's size as it is stored, and with square pixels. The matte may have either.

    `choice` is a label, or a layer of OpenEXR.
    """
    from PIL import Image

    cover = _cover(path, sizes, choice)
    if cover.values.shape[::-1] == sizes[0]:
        return cover
    resized = Image.fromarray(cover.values.astype(np.float32)).resize(sizes[0], Image.Resampling.BOX)
    return cover._replace(values=np.asarray(resized))
