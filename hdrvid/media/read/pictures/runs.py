"""The run-length code of Radiance pictures, which takes longer to unpack than the picture takes to map.

A code above 128 repeats the next byte (code − 128) times. Any other is followed by that many bytes. The
codes can be found only by hopping from one to the next, but many scanlines can be unpacked at once.
"""

import numpy as np

from hdrvid.devices.backend import Backend, stage

DAMAGED, TRUNCATED = -1, -2
SPARE = 8
"""The number of bytes of padding that must follow the data."""


@stage("media/runs.cl")
def unpack_runs(data: np.ndarray, size: int, starts: np.ndarray, length: int) -> np.ndarray:
    # For each byte of the result, how far its source is from that of the byte before.
    strides, repeats = np.zeros((2, len(starts), length + 1), np.int32)
    at, done, source = starts.copy(), np.zeros_like(starts), np.zeros_like(starts)
    rows = np.flatnonzero(at < size)
    while len(rows):
        code = data[at[rows]].astype(np.int32)
        is_run, first = code > 128, at[rows] + 1
        count = code - 128 * is_run
        at[rows] = first + np.where(is_run, 1, code)
        fits = (count > 0) & (at[rows] <= size) & (done[rows] + count <= length)
        rows, is_run, first, count = rows[fits], is_run[fits], first[fits], count[fits]
        repeats[rows, done[rows]] += is_run
        repeats[rows, done[rows] + count] -= is_run
        strides[rows, done[rows]] = first - source[rows] - ~is_run
        source[rows], done[rows] = at[rows] - 1, done[rows] + count
        rows = rows[(done[rows] < length) & (at[rows] < size)]

    sources = (strides + 1 - repeats.cumsum(axis=1, dtype=np.int32)).cumsum(axis=1, dtype=np.int32)
    result = np.zeros((len(starts), length + SPARE + 4), np.uint8)
    result[:, :length] = data.take(sources[:, :length], mode="clip")
    result.view(np.int32)[:, -1] = np.where(done == length, at, np.where(at >= size, TRUNCATED, DAMAGED))
    return result.view(np.float32)[None]


def unpack(
    backend: Backend, data: np.ndarray, starts: np.ndarray, width: int
) -> tuple[np.ndarray, list[int]]:
    """Unpack a scanline shaped (4, width) from each start, and give where each ends or its error code."""
    # The image is only a container here. Its floats are never read as numbers.
    shape = (1, len(starts), width + SPARE // 4 + 1)
    rows = backend.download(backend.run(unpack_runs, shape, data, len(data) - SPARE, starts, 4 * width))[0]
    return rows[:, :width].view(np.uint8).reshape(-1, 4, width), rows.view(np.int32)[:, -1].tolist()
