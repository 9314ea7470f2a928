"""Device memory that is used again from frame to frame."""

from collections import defaultdict

import numpy as np
import pyopencl as cl

_ALIGNMENT = 128


def aligned_bytes(size: int) -> np.ndarray:
    """Host memory that a kernel can fill with whole vectors."""
    spare = np.empty(size + _ALIGNMENT, np.uint8)
    return spare[-spare.ctypes.data % _ALIGNMENT :][:size]


class Lease:
    """A buffer, until nothing refers to this. Its queue runs in order, so the next user waits their turn."""

    def __init__(self, buffer: cl.Buffer, free: list[cl.Buffer]) -> None:
        self.buffer, self._free = buffer, free

    def __del__(self) -> None:
        self._free.append(self.buffer)


class Buffers:
    """Unlike pyopencl's pool, this gives a CPU memory from NumPy, which asks the system for huge pages."""

    def __init__(self, context: cl.Context, *, on_host: bool) -> None:
        self._context, self._on_host = context, on_host
        self._free: dict[int, list[cl.Buffer]] = defaultdict(list)

    def lease(self, size: int) -> Lease:
        # Sizes are rounded up by at most an eighth, so that one that varies finds a buffer again.
        step = 1 << max(size.bit_length() - 4, 0)
        size = -(-size // step) * step
        if free := self._free[size]:
            return Lease(free.pop(), free)
        if self._on_host:
            return Lease(
                cl.Buffer(self._context, cl.mem_flags.USE_HOST_PTR, hostbuf=aligned_bytes(size)), free
            )
        return Lease(cl.Buffer(self._context, cl.mem_flags.READ_WRITE, size), free)
