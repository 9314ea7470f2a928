"""Radiance pictures (.hdr, .pic, .hsr), with their calibration, view and orientation."""

import mmap
import os
import re
from dataclasses import replace
from io import BufferedReader
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.pictures import radiance_history as history
from hdrvid.media.read.pictures import runs, scanlines, spectra
from hdrvid.media.read.pictures.radiance_header import Header
from hdrvid.media.read.source import check_size, pixel_aspect
from hdrvid.settings import Settings
from hdrvid.stages.backends import backend_if_any
from hdrvid.stages.picture import Orientation, Picture
from hdrvid.vision.colour import PRIMARIES
from hdrvid.vision.spectra import EQUAL_ENERGY_RGB

EFFICACY = 179.0
"""Lumens per watt of Radiance's white."""
LONGEST_HEADER = 2**20

_HEADER_END = re.compile(
    rb"(?:^|\n)\r?\n\s{0,80}?([-+])([XY]) *(\d{1,12}) *([-+])([XY]) *(\d{1,12})[ \t\r]*\n"
)
_FRAME = b"FRAME="
_BEGINNINGS = (b"#?RADIANCE", _FRAME)
"""Of a further header. `rpict -S` leaves out all that comes before FRAME in its first."""
_MORE_PICTURES = (
    "it holds more pictures, which are passed over; give this file alone, or split it with ra_rgbe"
)
FROM_HISTORY = "from the history in its header"


def _counts_columns_downward(header: bytes) -> bool:
    """Whether +Y means down in a picture that is stored column by column.

    In Radiance it always means up. The column-order pictures that carry GEGL's mark and have not been
    through `protate`, such as KDE's test pictures, have it the other way, and would be upside down.
    """
    return b"\nSOFTWARE=GEGL" in header and b"protate" not in header


def _from_scanlines(file: BufferedReader, device: str, columns: int, rows: int) -> tuple[np.ndarray, ...]:
    """This leaves the file at the end of the pixels."""
    start = file.tell()
    size = min(os.fstat(file.fileno()).st_size - start, scanlines.most_bytes(columns, rows))
    data = bytearray(size + runs.SPARE)
    del data[file.readinto(memoryview(data)[:size]) : size]
    planes, length = scanlines.decode(backend_if_any(device), data, columns, rows)
    file.seek(start + length)
    return planes


def starts(path: Path) -> list[int]:
    """Where each picture begins. `rpict -S` writes an animation as one after another, with their headers."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = [0]
        while end := _HEADER_END.search(data[found[-1] : found[-1] + LONGEST_HEADER]):
            pixels = found[-1] + end.end()
            if (inside := data.find(b"\nFORMAT=", pixels)) < 0:
                break
            places = (data.find(mark, max(pixels, inside - LONGEST_HEADER), inside) for mark in _BEGINNINGS)
            if not (start := next((place for place in places if place > 0), 0)):
                break
            found.append(start)
    return found


def _with_history(picture: Picture, header: Header, text: str, settings: Settings) -> Picture:
    """The picture with its calibration and its view."""
    is_light, hidden = not history.is_tone_mapped(text), history.hidden_exposure(header)
    reading = history.view_of(header, picture.size[0] / picture.size[1])
    is_view_given = not reading.view and bool(settings.fov or settings.projection)
    doubts = [history.IRRADIANCE] * history.is_irradiance(text)
    doubts += [history.UNKNOWN_EXPOSURE] * (hidden is None and not settings.calibrating_flag)
    scale = picture.scale / (hidden or 1) if is_light else picture.scale
    # Most programs but Radiance's own ignore the format's unit.
    has_traces = header.view_options or header.exposure != 1 or history.is_rendered(text)
    return replace(
        picture,
        scale=scale,
        calibration=f"{scale:.4g} cd/m² per unit, from the Radiance header"
        + " and the exposure in its history" * (scale != picture.scale),
        view=reading.view,
        view_origin=FROM_HISTORY if reading.is_from_history else picture.view_origin,
        warnings=(*picture.warnings, *doubts * is_light, *reading.warnings * (not is_view_given)),
        is_calibrated=bool(has_traces and is_light and not doubts),
    )


def read(path: Path, settings: Settings, offset: int | None = None) -> Picture:
    """`offset` is one of the file's `starts`."""
    with path.open("rb") as file:
        file.seek(offset or 0)
        start = file.read(LONGEST_HEADER)
        end = _HEADER_END.search(start)
        if (
            not end
            and len(start) == LONGEST_HEADER
            and b"\0" not in start
            and not re.search(rb"\n\r?\n", start)
        ):
            raise UnreadableError(
                f"its header is longer than the limit of {LONGEST_HEADER >> 20} MiB; shorten it"
            )
        if not end or end[2] == end[5]:
            raise UnreadableError(
                "not a Radiance picture, or one cut short: no line such as '-Y 480 +X 640' follows its header"
            )
        rows, columns, swap = int(end[3]), int(end[6]), end[2] == b"X"
        width, height = (rows, columns) if swap else (columns, rows)
        check_size(width, height)
        text = start[: end.start()].decode("latin-1") + "\n"
        header = Header.parse(text)
        if offset and start.startswith(_FRAME):  # the commands are in the first header alone
            file.seek(0)
            text = file.read(min(offset, LONGEST_HEADER)).partition(_FRAME)[0].decode("latin-1") + text
        factors = (header.exposure, header.height_over_width, *header.correction)
        if not all(1e-30 < factor < 1e30 for factor in factors):
            raise UnreadableError("its header is damaged: EXPOSURE, COLORCORR and PIXASPECT must be above 0")
        file.seek((offset or 0) + end.end())
        if header.is_spectral:
            planes = spectra.decode(file, header.bands, header.wavelengths, columns, rows)
        else:
            planes = _from_scanlines(file, settings.device, columns, rows)
        has_more = offset is None and file.read(16).startswith(_BEGINNINGS)

    signs, shape = {end[2]: end[1], end[5]: end[4]}, header.height_over_width
    is_reversed = swap and _counts_columns_downward(start[: end.start()])
    is_spectrum = header.is_spectral and header.bands > 3
    picture = Picture(
        "floats" if header.is_spectral else "rgbe",
        planes,
        (1 if header.xyz else EFFICACY) / header.exposure,
        "",
        PRIMARIES["xyz"] if header.xyz else EQUAL_ENERGY_RGB if is_spectrum else header.primaries,
        gains=tuple(1 / factor for factor in header.correction),
        orientation=Orientation(swap, signs[b"X"] == b"-", (signs[b"Y"] == b"+") != is_reversed),
        pixel_aspect=pixel_aspect(shape if swap else 1 / shape),
        notes=("Y counted downward, as in column-order files marked GEGL",) * is_reversed
        + (f"{header.bands} spectral bands as their colour; the rods' response comes from that",)
        * is_spectrum,
        warnings=(_MORE_PICTURES,) * has_more,
    )
    return _with_history(picture, header, text, settings)
