"""The pixels of a Radiance picture. Each scanline is flat, in the old run-length code, or in the new one.

The new code is PackBits with other numbers, so its codes are rewritten and Pillow unpacks them. They can
be found only by hopping from one to the next. To keep that loop out of Python, the hops are taken in
step from every place that looks like the start of a scanline; the true starts are then linked up.
FFmpeg's decoder would be shorter to call, but it is slower and does not report a truncated picture.
"""

import re
from itertools import islice

import numpy as np
from PIL import Image

from hdrvid.media.source import UnreadableError

# A code above 128 repeats the next byte (code − 128) times. Any other is followed by that many bytes.
_CODES = np.arange(256)
_LENGTHS = np.where(_CODES > 128, _CODES - 128, _CODES).astype(np.int32)
_HOPS = np.where(_CODES > 128, 2, _CODES + 1).astype(np.intp)
_NO_OPERATION = 128
_PACKBITS = np.select(
    [_CODES > 129, _CODES == 129, _CODES == 0], [385 - _CODES, 0, _NO_OPERATION], _CODES - 1
)
_PACKBITS = _PACKBITS.astype(np.uint8)

_HOPS_PER_ROUND = 32
_MOST_HOPS = 2**23
"""Bounds the memory that one batch of scanlines can take."""


def most_bytes(width: int, height: int) -> int:
    """The most that the pixels can take: a code for every byte."""
    return (8 * width + 8) * height


def _damaged(row: int, height: int, *, truncated: bool) -> UnreadableError:
    cause = "the file is truncated" if truncated else "its pixels are damaged"
    return UnreadableError(f"{cause} at scanline {row + 1} of {height}")


def _hop(data: np.ndarray, starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """From each start: where its codes are, and how many bytes each of them gives."""
    places: list[np.ndarray] = []
    lengths = []
    place, given = starts + 4, np.zeros(len(starts), np.int32)
    while given.min() < length and len(places) * _HOPS_PER_ROUND < length:
        block = np.empty((_HOPS_PER_ROUND, len(starts)), np.intp)
        codes = np.empty(block.shape, np.uint8)
        for step in range(_HOPS_PER_ROUND):
            block[step] = place
            place += _HOPS.take(data.take(place, mode="clip", out=codes[step]))
        totals = _LENGTHS.take(codes).cumsum(axis=0, dtype=np.int32) + given
        places.append(block)
        lengths.append(totals)
        given = np.where(place < len(data), totals[-1], np.maximum(totals[-1], length))
    return np.concatenate(places), np.concatenate(lengths)


def _new_rows(
    data: bytes, at: int, marker: bytes, row: int, shape: tuple[int, int]
) -> tuple[np.ndarray, int]:
    """One or more scanlines in the new code, as (rows, 4, width), and where the next begins."""
    width, height = shape
    found = re.compile(re.escape(marker)).finditer(data, at)
    starts = np.array([match.start() for match in islice(found, _MOST_HOPS // (4 * width + _HOPS_PER_ROUND))])
    array = np.frombuffer(data, np.uint8)
    places, totals = _hop(array, starts, 4 * width)
    last, lanes = (totals < 4 * width).sum(axis=0).clip(max=len(totals) - 1), np.arange(len(starts))
    ends = places[last, lanes] + _HOPS[array.take(places[last, lanes], mode="clip")]
    exact = totals[last, lanes] == 4 * width

    chain: list[int] = []
    end, lane_at = at, dict(zip(starts.tolist(), range(len(starts)), strict=True))
    while end in lane_at and row + len(chain) < height:
        lane = lane_at[end]
        end = int(ends[lane])
        if end > len(data) or not exact[lane]:
            raise _damaged(row + len(chain), height, truncated=end > len(data))
        chain.append(lane)

    limits = np.full(len(starts), -1)
    limits[chain] = last[chain]
    codes = places[np.arange(len(places))[:, None] <= limits] - at
    packed = array[at:end].copy()
    packed[codes] = _PACKBITS.take(packed.take(codes))
    packed[starts[chain, None] - at + np.arange(4)] = _NO_OPERATION
    image = Image.frombytes("L", (4 * width, len(chain)), packed.data, "packbits", "L")
    return np.asarray(image).reshape(len(chain), 4, width), end


def _old_row(data: bytes, at: int, row: int, shape: tuple[int, int]) -> tuple[np.ndarray, int]:
    """One scanline of whole pixels, in which (1, 1, 1, n) repeats the pixel before."""
    width, height = shape
    words = np.frombuffer(data, "<u4", min((len(data) - at) // 4, 2 * width), at)
    runs = (words & 0xFFFFFF) == 0x010101
    if len(words) >= width and not runs[:width].any():
        return words[:width].view(np.uint8).reshape(1, width, 4).swapaxes(1, 2), at + 4 * width

    # In a string of such codes, each counts 256 times as much as the one before.
    places = np.arange(len(words))
    repeated = np.maximum.accumulate(np.where(runs, -1, places))
    counts = np.where(runs, (words >> 24).astype(np.int64) << 8 * (places - repeated - 1).clip(0, 3), 1)
    used = int(np.searchsorted(counts.cumsum(), width)) + 1
    if used > len(words) or runs[0] or counts[:used].sum() != width:
        raise _damaged(row, height, truncated=len(words) < min(used, 2 * width))
    pixels = np.repeat(words[repeated[:used]], counts[:used])
    return pixels.view(np.uint8).reshape(1, width, 4).swapaxes(1, 2), at + 4 * used


def decode(data: bytes, width: int, height: int) -> tuple[np.ndarray, ...]:
    """The planes R, G, B and E."""
    marker = bytes([2, 2, width >> 8, width & 255])
    parts, at, row = [], 0, 0
    while row < height:
        start = data[at : at + 4]
        if start == marker:
            rows, at = _new_rows(data, at, marker, row, (width, height))
        elif width >= 8 and len(start) == 4 and start[:2] == marker[:2] and start[2] < 128:
            raise _damaged(row, height, truncated=False)
        else:
            rows, at = _old_row(data, at, row, (width, height))
        parts.append(rows)
        row += len(rows)
    pixels = np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts))
    return tuple(pixels.swapaxes(0, 1))
