"""Portable float maps: a three-line header, then 32-bit floats from the bottom row up."""

import math
import re
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.source import check_size, float_planes
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import SCALES

_GAP = rb"(?:\s|#[^\n]*\n)+"
_HEADER = re.compile(rb"P([Ff])%b(\d{1,12})%b(\d{1,12})%b([-+.\deE]{1,40})(?=\s)" % (_GAP, _GAP, _GAP))
_LONGEST_HEADER = 4096


def read(path: Path, settings: Settings) -> Picture:
    """Read a PFM picture. The sign of the header's last number gives the byte order.

    That number's size is ignored, since programs disagree about its meaning.
    """
    with path.open("rb") as file:
        start = file.read(_LONGEST_HEADER)
        header = _HEADER.match(start)
        if not header:
            raise UnreadableError(
                "not a PFM picture: it does not begin with PF or Pf, a size and a byte order"
            )
        channels, width, height = 3 if header[1] == b"F" else 1, int(header[2]), int(header[3])
        check_size(width, height)
        try:
            order = float(header[4])
        except ValueError:
            order = math.nan
        if not (order < 0 or order > 0):
            raise UnreadableError(
                f"its byte order is '{header[4].decode()}', which is not a number above or below 0"
            )

        # One blank ends the header. More, such as CRLF, count only if the file's length says so.
        length = 4 * channels * width * height
        spare = path.stat().st_size - header.end() - length
        if spare < 1:
            raise UnreadableError(f"the file is truncated: {1 - spare} bytes of its pixels are missing")
        blanks = start[header.end() : header.end() + spare]
        file.seek(header.end() + (len(blanks) if blanks.isspace() else 2 if blanks[:2] == b"\r\n" else 1))
        values = np.frombuffer(file.read(length), "<f4" if order < 0 else ">f4")
    channels_first = values.reshape(height, width, channels)[::-1].transpose(2, 0, 1)
    return Picture("floats", float_planes(channels_first), *SCALES["linear"])
