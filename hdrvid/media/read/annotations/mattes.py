"""Mattes: pictures that are not zero where an object is."""

import warnings
from pathlib import Path

import numpy as np

from hdrvid.devices.backend import NumpyBackend
from hdrvid.errors import UnreadableError, naming
from hdrvid.media.read import stills
from hdrvid.media.read.pictures import exr
from hdrvid.settings import Settings
from hdrvid.stages.linearise import DevicePicture
from hdrvid.stages.picture import Size
from hdrvid.stages.reduce import block_sums

_PLAIN = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".jpg": "JPEG", ".jpeg": "JPEG", ".bmp": "BMP"}
_PLAIN |= {".tga": "TGA", ".pgm": "PPM", ".pbm": "PPM", ".webp": "WEBP"}
ENDINGS = (*stills.HDR_ENDINGS, *_PLAIN)

_Sizes = tuple[Size, Size]
_Parts = tuple[np.ndarray, np.ndarray | None]
"""The highest of the colour's channels, and the alpha if there is any."""


def _check_size(own: Size, sizes: _Sizes) -> None:
    if own not in sizes:
        raise UnreadableError("this matte is {}x{}, but the input is {}x{}".format(*own, *sizes[0]))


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
    if len(image.getbands()) == 1 and image.mode != "P":
        colour, alpha = np.asarray(image), None
    else:
        red, green, blue, alpha = (np.asarray(band) for band in image.convert("RGBA").split())
        colour = np.maximum(np.maximum(red, green), blue)
    return colour > 127 if is_jpeg else colour, alpha  # JPEG rings around every edge


def _of_light(path: Path, sizes: _Sizes, layer: str | None) -> np.ndarray:
    picture = stills.read(path, Settings(layer=layer, primaries="bt709", device="numpy"))
    _check_size(picture.stored_size, sizes)
    backend = NumpyBackend()
    light = block_sums(backend, DevicePicture(backend, picture).light(1.0, *picture.stored_size), 1)
    return backend.download(light).max(axis=0, initial=0)


def _of_exr(path: Path, sizes: _Sizes) -> _Parts:
    channels = exr.channel_names(path)
    if len(channels) == 1:
        return _of_light(path, sizes, channels[0]), None
    return _of_light(path, sizes, None), _of_light(path, sizes, "A") if "A" in channels else None


def _cover(path: Path, sizes: _Sizes) -> np.ndarray:
    """If the picture is partly transparent, the object is its opaque part, however dark.

    Otherwise the object is whatever is not black.
    """
    reader = stills.reader_for(path)
    with naming(path, "read"):
        if reader is exr.read:
            colour, alpha = _of_exr(path, sizes)
        elif path.suffix.lower() in (*stills.HDR_ENDINGS, ".npy"):
            colour, alpha = _of_light(path, sizes, None), None
        else:
            colour, alpha = _of_plain(path, sizes)
    if alpha is None or alpha.all():
        return colour
    # An alpha of 0 throughout is a frame without the object, or is one that its writer left unset.
    return alpha if alpha.any() or colour.all() else colour


def read_matte(path: Path, sizes: _Sizes) -> np.ndarray:
    """Read a matte as numbers that are above 0 on the object, one for each of the input's stored pixels.

    `sizes` are the input's size as it is stored, and with square pixels. The matte may have either.
    """
    from PIL import Image

    cover = _cover(path, sizes)
    if cover.shape[::-1] == sizes[0]:
        return cover
    return np.asarray(Image.fromarray(cover.astype(np.float32)).resize(sizes[0], Image.Resampling.BOX))
