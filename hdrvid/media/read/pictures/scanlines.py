"""The pixels of a Radiance picture. Each scanline is flat, in the old run-length code, or in the new one.

Where a scanline begins is known only when the one before is unpacked. So in the new code, every place that
looks like a beginning is unpacked at once, and the true ones are then linked up. FFmpeg's decoder would be
shorter to call, but it is several times slower.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hdrvid.devices.backend import Backend, Planes
from hdrvid.errors import UnreadableError
from hdrvid.media.read.pictures import runs

_BATCH_PIXELS = 2**22
"""The most pixels that are unpacked at once, which bounds the memory that false starts can take."""

Rows = tuple[np.ndarray, int]
"""Scanlines shaped (rows, 4, width), and where the next begins."""


def most_bytes(width: int, height: int) -> int:
    """The most bytes that the pixels can take, which is with a run code for every byte."""
    return (8 * width + 8) * height


def _damaged(row: int, height: int, *, truncated: bool) -> UnreadableError:
    cause = "the file is truncated" if truncated else "its pixels are damaged"
    return UnreadableError(f"{cause} at scanline {row + 1} of {height}")


def _marks(data: bytearray, marker: bytes, at: int) -> Iterator[int]:
    while (at := data.find(marker, at, -runs.SPARE)) >= 0:
        yield at
        at += 1


def _new_rows(backend: Backend, data: bytearray, at: int, row: int, width: int, height: int) -> Rows:
    starts = list(islice(_marks(data, bytes(data[at : at + 4]), at), _BATCH_PIXELS // (width + 32)))
    lines, ends = runs.unpack(backend, np.frombuffer(data, np.uint8), np.array(starts, np.int32) + 4, width)
    chain: list[int] = []
    line_at = {start: line for line, start in enumerate(starts)}
    while at in line_at and row + len(chain) < height:
        chain.append(line_at[at])
        at = ends[chain[-1]]
    if at < 0:
        raise _damaged(row + len(chain) - 1, height, truncated=at == runs.TRUNCATED)
    return lines if len(chain) == len(lines) else lines[chain], at


def _old_row(data: bytearray, at: int, row: int, width: int, height: int) -> Rows:
    """One scanline of whole pixels, in which (1, 1, 1, n) repeats the pixel before."""
    words = np.frombuffer(data, "<u4", min((len(data) - runs.SPARE - at) // 4, 2 * width), at)
    is_run = (words & 0xFFFFFF) == 0x010101
    if len(words) >= width and not is_run[:width].any():
        line, used = words[:width], width
    else:
        # In a string of such codes, each counts 256 times as much as the one before.
        places = np.arange(len(words))
        repeated = np.maximum.accumulate(np.where(is_run, -1, places))
        counts = np.where(is_run, (words >> 24).astype(np.int64) << 8 * (places - repeated - 1).clip(0, 3), 1)
        used = int(np.searchsorted(counts.cumsum(), width)) + 1
        if used > len(words) or is_run[0] or counts[:used].sum() != width:
            raise _damaged(row, height, truncated=len(words) < min(used, 2 * width))
        line = np.repeat(words[repeated[:used]], counts[:used])
    return line.view(np.uint8).reshape(1, width, 4).swapaxes(1, 2).copy(), at + 4 * used


def decode(backend: Backend, data: bytearray, width: int, height: int) -> tuple[Planes, int]:
    """The planes R, G, B and E, and the bytes that they took. `data` ends in `runs.SPARE` more."""
    marker = bytes([2, 2, width >> 8, width & 255])
    parts, at, row = [], 0, 0
    while row < height:
        start = data[at : min(at + 4, len(data) - runs.SPARE)]
        if start == marker:
            rows, at = _new_rows(backend, data, at, row, width, height)
        elif width >= 8 and len(start) == 4 and start[:2] == marker[:2] and start[2] < 128:
            raise _damaged(row, height, truncated=False)
        else:
            rows, at = _old_row(data, at, row, width, height)
        parts.append(rows)
        row += len(rows)
    return tuple((parts[0] if len(parts) == 1 else np.concatenate(parts)).swapaxes(0, 1)), at
