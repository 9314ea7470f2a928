"""NumPy's own files of one array. Nothing is ever unpickled."""

import math
import os
import tokenize
import warnings
from pathlib import Path

import numpy as np

from hdrvid.errors import UnreadableError
from hdrvid.media.read.source import check_size, float_planes
from hdrvid.settings import Settings
from hdrvid.stages.picture import Picture
from hdrvid.vision.transfer import SCALES

MAGIC = b"\x93NUMPY"
_CHANNELS = (1, 3, 4)


def _axes(shape: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """The shape with three axes, and which of them has the channels."""
    three = (*shape, 1) if len(shape) == 2 else shape[1:] if shape[:1] == (1,) and len(shape) == 4 else shape
    if len(three) != 3 or (three[2] not in _CHANNELS and three[0] not in _CHANNELS):
        raise UnreadableError(
            f"its array is shaped {shape!s:.60}, but a picture is (rows, columns) with 1, 3 or 4 channels; "
            "save each frame by itself"
        )
    return three, 2 if three[2] in _CHANNELS else 0


def channels_of(path: Path, kinds: str = "f") -> np.ndarray:
    """The array, with its channels first. `kinds` has NumPy's letters for the types that will do."""
    form = np.lib.format
    with path.open("rb") as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                is_first = form.read_magic(file) == (1, 0)
                shape, by_columns, dtype = (
                    form.read_array_header_1_0 if is_first else form.read_array_header_2_0
                )(file)
        except (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError) as error:
            raise UnreadableError("not a NumPy array, or its header is truncated or damaged") from error
        if dtype.kind not in kinds:
            what = "Python objects, which are never loaded" if dtype.hasobject else f"{dtype.name:.60} values"
            raise UnreadableError(f"it holds {what}; save linear light as floats")
        three, channels = _axes(shape)
        rows, columns = (side for axis, side in enumerate(three) if axis != channels)
        check_size(columns, rows)
        missing = math.prod(shape) * dtype.itemsize - (os.fstat(file.fileno()).st_size - file.tell())
        if missing > 0:
            raise UnreadableError(f"the file is truncated: {missing} bytes of its pixels are missing")
        values = np.fromfile(file, dtype, math.prod(shape)).reshape(three, order="F" if by_columns else "C")
    return np.moveaxis(values, channels, 0)


def read(path: Path, settings: Settings) -> Picture:
    return Picture("floats", float_planes(channels_of(path)), *SCALES["linear"])
