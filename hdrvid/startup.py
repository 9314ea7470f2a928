"""How the command's own process manages its memory. A program that uses the API keeps its own ways."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_is_starting = False


def _set_malloc(option: int, value: int) -> None:
    if sys.platform == "linux" and not any(name.startswith("MALLOC_") for name in os.environ):
        with suppress(AttributeError):  # a C library other than glibc
            ctypes.CDLL(None).mallopt(option, value)


def _keep_freed_memory() -> None:
    """Have glibc keep a frame's memory for the next, since fresh pages must be faulted in and cleared.

    This waits until the device is open. PoCL would put buffers that it never touches on the pages that
    opening the input has left, and 20 MB would stay resident for nothing.
    """
    _set_malloc(_M_MMAP_THRESHOLD, 32 << 20)
    _set_malloc(_M_TRIM_THRESHOLD, 64 << 20)


def begin() -> None:
    """Pause the search for garbage, of which imports leave next to none."""
    global _is_starting
    _is_starting = True
    gc.disable()
    # With a heap for each thread, each would in time keep as much as all of them need at once.
    _set_malloc(_M_ARENA_MAX, 1)


def end() -> None:
    """Call this before work that goes on for long. Later searches pass over all that there is by now."""
    global _is_starting
    if _is_starting:
        _is_starting = False
        gc.freeze()
        gc.enable()
        _keep_freed_memory()
