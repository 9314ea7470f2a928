"""The pictures of LMK luminance cameras, which are in cd/m²: .pf files, and their export as text."""

import os
import re
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.source import check_size, float_planes
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture

MAGIC = b"Typ=Pic98"
TEXT_MAGICS = tuple(
    mark + b"float" + end for mark in (b"", b"\xef\xbb\xbf") for end in (b"\n", b"\r", b"\t", b" ")
)
_LUMINANCE = "Pic98::TPlane<float>"
_LONGEST_HEADER, _LONGEST_NUMBER = 2**20, 40


def _picture(values: np.ndarray) -> Picture:
    calibration = "1 cd/m² per unit, as an LMK luminance camera writes it"
    return Picture("floats", float_planes(values[None]), 1.0, calibration, is_calibrated=True)


def read(path: Path, settings: Settings) -> Picture:
    """Lines of Key=value end at a zero byte, and little-endian floats follow from the top row down."""
    with path.open("rb") as file:
        text, end, _ = file.read(_LONGEST_HEADER).partition(b"\0")
        header = dict(reversed(re.findall(r"(?m)^(\w+)=([^\r\n]*)", text.decode("latin-1"))))
        sides = [header.get(name, "").strip() for name in ("Columns", "Lines")]
        if not (end and "Typ" in header and all(re.fullmatch("[0-9]{1,12}", side) for side in sides)):
            raise UnreadableError(
                "not an LMK picture, or its header is truncated: it lacks Typ, Lines or Columns"
            )
        if header["Typ"].strip() != _LUMINANCE:
            raise UnreadableError(
                f"it is an LMK picture of type {header['Typ']!r:.60}; save its luminance picture as .pf"
            )
        width, height = map(int, sides)
        check_size(width, height)
        if (missing := len(text) + 1 + 4 * width * height - os.fstat(file.fileno()).st_size) > 0:
            raise UnreadableError(f"the file is truncated: {missing} bytes of its pixels are missing")
        file.seek(len(text) + 1)
        return _picture(np.fromfile(file, "<f4", width * height).reshape(height, width))


def read_text(path: Path, settings: Settings) -> Picture:
    """The second line has the first and last row and column. Each further line is a row."""
    with path.open(encoding="latin-1") as file:
        file.readline(_LONGEST_HEADER)
        if not (bounds := re.fullmatch(r"\s*" + r"([0-9]{1,12})\s+" * 4, file.readline(_LONGEST_HEADER))):
            raise UnreadableError(
                "not an LMK text export: its second line lacks the range of rows and columns"
            )
        top, bottom, left, right = map(int, bounds.groups())
        width, height = right - left + 1, bottom - top + 1
        check_size(width, height)
        values = np.empty((height, width), np.float32)
        for row in range(height):
            line = file.readline(_LONGEST_NUMBER * (width + 1))
            try:
                numbers = np.array(line.replace(",", ".").split(), float)
            except ValueError:
                raise UnreadableError(f"line {row + 3} has something that is not a number") from None
            if len(numbers) != width:
                cause = "" if line.endswith("\n") else "the file is truncated: "
                raise UnreadableError(f"{cause}line {row + 3} has {len(numbers)} of {width} numbers")
            values[row] = numbers.clip(-1e30, 1e30)
    return _picture(values)
