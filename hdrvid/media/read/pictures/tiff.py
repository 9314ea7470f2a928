"""TIFF files of floats, read with `tifffile`. FFmpeg would clip them at 1, and reads only integer TIFFs."""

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
from hdrvid.vision.transfer import SCALES

MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_CHANNELS = 16

_FLOATS, _GREY, _RGB, _LOG_L, _LOG_LUV = 3, 1, 2, 32844, 32845
_ORIENTATION, _TO_NITS, _PROFILE = 274, 37439, 34675
_ORIENTATIONS = {
    number: Orientation(number > 4, number in (2, 3, 6, 7), number in (3, 4, 7, 8)) for number in range(1, 9)
}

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
    if page.photometric not in (_GREY, _RGB):
        raise UnreadableError("its floats are neither grey nor RGB; save it as RGB")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise UnreadableError(f"its compression (number {int(page.compression)}) is not supported; use ZIP")
    # The library would leave what is missing black.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if len(pieces) < math.prod(page.chunked) or max(start + length for start, length in pieces) > size:
        raise UnreadableError("the file is truncated")


def read_floats(path: Path) -> tuple[Picture, bytes | None] | None:
    """The first picture and its ICC profile; None if it holds integers."""
    import tifffile

    with (
        _library("not a TIFF picture, or its header is truncated or damaged"),
        tifffile.TiffFile(path) as file,
    ):
        page: Any = file.pages.first
        if page.photometric in (_LOG_L, _LOG_LUV):
            raise UnreadableError("it is a LogLuv TIFF, which is not supported; ra_tiff -r converts it")
        if page.sampleformat != _FLOATS:
            return None
        _check(page, file.filehandle.size)
        with _library("its pixels are truncated or damaged"):
            # Separate channels, depth, rows, columns, and channels side by side.
            channels = np.moveaxis(page.asarray(squeeze=False, maxworkers=1), 4, 0)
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
            orientation=_ORIENTATIONS.get(page.tags.valueof(_ORIENTATION), Orientation()),
            notes=("its first page",) * file.pages.is_multipage,
            is_calibrated=is_calibrated,
        )
        profile = page.tags.valueof(_PROFILE)
        return picture, profile if isinstance(profile, bytes) else None
