"""Cameras' raw files, developed by LibRaw as linear light with the camera's white balance."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from hdrvid.errors import UnreadableError, needs_extra
from hdrvid.media.read.exif import Exif, sound_exposure
from hdrvid.media.read.source import check_size
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.exposure import GREY
from hdrvid.vision.transfer import SCALES

_ENDINGS = (
    "3fr arw cr2 cr3 crw dcr dng erf fff gpr iiq kdc mef mos mrw nef nrw orf pef raf rw2 rwl sr2 srf srw x3f"
)
ENDINGS = tuple(f".{each}" for each in _ENDINGS.split())
_MARKS = (
    (0, b"FUJIFILM"),
    (0, b"IIRO"),
    (0, b"IIRS"),
    (0, b"MMOR"),
    (0, b"IIU\0"),
    (8, b"CR\2"),
    (4, b"ftypcrx "),
)
"""Where each maker's mark is in a file, if it has one of its own."""
_NEAR_SATURATION = 0.9
"""Chosen. Many sensors saturate a little under the level that is listed for them."""
_NO_EXPOSURE = (
    "its Exif data give no exposure, or one with zeros, so it is not calibrated; give --exposure or --spot"
)


def is_raw(start: bytes, ending: str) -> bool:
    return ending in ENDINGS or any(start.startswith(mark, at) for at, mark in _MARKS)


@contextmanager
def _library() -> Iterator[Any]:
    if not find_spec("rawpy"):
        raise UnreadableError(needs_extra("a camera's raw file", "camera"))
    import rawpy

    try:
        yield rawpy
    except rawpy.LibRawError as error:
        raise UnreadableError(
            "it is a raw file that is truncated or damaged, or of a camera that LibRaw does not know; "
            "a converter's DNG may do"
        ) from error


def read(path: Path, settings: Settings) -> Picture:
    if settings.transfer or settings.primaries or settings.colorspace:
        raise UnreadableError(
            "a raw file has its own colours; leave out --transfer, --primaries and --colorspace"
        )
    # As a file object, since the library cannot take every name.
    with _library() as rawpy, path.open("rb") as file, rawpy.RawPy() as raw:
        raw.open_buffer(file)
        check_size(raw.sizes.raw_width, raw.sizes.raw_height)
        shot = raw.other
        codes = raw.postprocess(
            gamma=(1, 1),
            no_auto_bright=True,
            output_bps=16,
            use_camera_wb=True,
            adjust_maximum_thr=0,  # or the scale would follow each picture
            output_color=rawpy.ColorSpace.Rec2020,  # in sRGB, the colours of signal lamps would be cut
        )
    exif = Exif.of_tiff(path)
    if not exif.is_there:  # LibRaw knows more formats, but makes up what is missing
        exif = replace(exif, exposure=sound_exposure(shot.iso_speed, shot.shutter_speed, shot.aperture))
    planes = tuple((plane / np.float32(65535)).astype(np.float16) for plane in np.moveaxis(codes, -1, 0))
    stops = exif.baseline_exposure if math.fabs(exif.baseline_exposure) < 16 else 0
    picture = exif.put_on(
        Picture(
            "floats",
            (planes * 3)[:3],
            *SCALES["linear"],
            PRIMARIES["bt2020"],
            gains=(2**stops,) * 3,
            notes=("raw",),
            clip_level=_NEAR_SATURATION,
        )
    )
    if not (exposure := exif.exposure):
        return replace(picture, warnings=(_NO_EXPOSURE,) * (not settings.calibrating_flag))
    calibration = f"an estimate from its Exif data: {exposure.meaning}"
    scale = exposure.grey_luminance / GREY
    return replace(picture, scale=scale, calibration=calibration, is_calibrated=True, is_estimated=True)
