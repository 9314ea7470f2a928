"""TIFF files of floats or LogLuv. FFmpeg would clip them at 1, and so reads only integer TIFFs."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.source import check_size, float_planes
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.transfer import SCALES

MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_CHANNELS = 16

_FLOATS, _GREY, _RGB, _LOG_L, _LOG_LUV = 3, 1, 2, 32844, 32845
_SGI_LOG, _SENSOR, _DNG_VERSION = (34676, 34677), (32803, 34892), 50706
_TOP_OF_24_BITS = 15.8
_ORIENTATION, _TO_NITS, _PROFILE, _XMP = 274, 37439, 34675, 700
_ORIENTATIONS = {
    number: Orientation(number > 4, number in (2, 3, 6, 7), number in (3, 4, 7, 8)) for number in range(1, 9)
}
_FIRST_PAGE = ("its first page",)
_NO_TIFF = "not a TIFF picture, or its header is truncated or damaged"

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # or Python prints what it logs of damage


@contextmanager
def _library(cause: str) -> Iterator[None]:
    """Report any error as `cause`. On a damaged file, the library and its codecs raise nearly every kind."""
    try:
        yield
    except (UnreadableError, MemoryError):
        raise
    except Exception as error:
        raise UnreadableError(cause) from error


def _check(page: Any, size: int) -> None:
    import tifffile

    check_size(page.imagewidth, page.imagelength)
    if page.is_tiled:
        check_size(page.tilewidth, page.tilelength)
    if page.samplesperpixel > MOST_CHANNELS or max(page.imagedepth, page.tiledepth) > 1:
        raise UnreadableError(f"it is too large: the limit is one layer of {MOST_CHANNELS} channels")
    if page.photometric not in (_GREY, _RGB, _LOG_L, _LOG_LUV):
        raise UnreadableError("its floats are neither grey nor RGB; save it as RGB")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS and page.compression not in _SGI_LOG:
        raise UnreadableError(f"its compression (number {int(page.compression)}) is not supported; use ZIP")
    # The library would leave what is missing black.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(pieces) < math.prod(page.chunked) or max(start + length for start, length in pieces) > size:
        raise UnreadableError("the file is truncated")


def _log_luv(path: Path) -> np.ndarray:
    """X, Y and Z, or Y alone, along the last axis. Only libtiff has that coding."""
    import imagecodecs

    values = np.atleast_3d(imagecodecs.tiff_decode(path.read_bytes()))
    if values.dtype.kind == "f":
        return values
    codes = values.view(np.int16)  # as it leaves those of Y alone (Larson 1998)
    return np.where(codes > 0, np.exp2((codes + 0.5) / 256 - 64), 0)


def is_raw(path: Path) -> bool:
    """Whether it holds a sensor's values, whatever its name. Its first picture may be only a preview."""
    import tifffile

    with _library(_NO_TIFF), tifffile.TiffFile(path) as file:
        first: Any = file.pages.first
        pages = [first, *(first.pages or ())[:8]]
        return _DNG_VERSION in first.tags or any(page.photometric in _SENSOR for page in pages)


def xmp(path: Path) -> bytes:
    import tifffile

    with _library(_NO_TIFF), tifffile.TiffFile(path) as file:
        text = file.pages.first.tags.valueof(_XMP, b"")
    return text.encode() if isinstance(text, str) else text if isinstance(text, bytes) else b""


def note_of_pages(path: Path) -> tuple[str, ...]:
    import tifffile

    with _library(_NO_TIFF), tifffile.TiffFile(path) as file:
        return _FIRST_PAGE * file.pages.is_multipage


def read_floats(path: Path) -> tuple[Picture, bytes | None] | None:
    """The first picture and its ICC profile; None if it holds integers."""
    import tifffile

    with (
        _library(_NO_TIFF),
        tifffile.TiffFile(path) as file,
    ):
        page: Any = file.pages.first
        is_log = page.photometric in (_LOG_L, _LOG_LUV)
        if page.sampleformat != _FLOATS and not is_log:
            return None
        _check(page, file.filehandle.size)
        with _library("its pixels are truncated or damaged"):
            # Separate channels, depth, rows, columns, and channels side by side.
            values = _log_luv(path) if is_log else page.asarray(squeeze=False, maxworkers=1)
            channels = np.moveaxis(values, -1, 0)
        nits = page.tags.valueof(_TO_NITS)
        is_calibrated = isinstance(nits, float) and 0 < nits < math.inf
        scale, calibration = (
            (nits, f"{nits:.4g} cd/m² per unit, from StoNits") if is_calibrated else SCALES["linear"]
        )
        picture = Picture(
            "floats",
            float_planes(channels.reshape(-1, page.imagelength, page.imagewidth)),
            scale,
            calibration,
            PRIMARIES["xyz" if page.photometric == _LOG_LUV else "bt709"],
            orientation=_ORIENTATIONS.get(page.tags.valueof(_ORIENTATION), Orientation()),
            notes=_FIRST_PAGE * file.pages.is_multipage,
            is_calibrated=is_calibrated,
            clip_level=_TOP_OF_24_BITS if page.compression == _SGI_LOG[1] else None,
        )
        profile = page.tags.valueof(_PROFILE)
        return picture, profile if isinstance(profile, bytes) else None
