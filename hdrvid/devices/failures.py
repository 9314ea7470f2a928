"""Putting a device's errors into words."""

from collections.abc import Iterator
from contextlib import contextmanager

from hdrvid.errors import HdrvidError

_ALSO_MEMORY = ("can't start new thread", "failed to map segment from shared object")
"""The messages that Python gives when a memory limit leaves no room for a thread or a library."""


def cause_of(error: Exception) -> str:
    """One line of pyopencl's message. After a failed build, only the compiler's own says why."""
    lines = str(error).splitlines()
    return next((line for line in lines if "error: " in line), lines[0])


@contextmanager
def explaining_failures(name: str) -> Iterator[None]:
    """Report a device that fails in the middle of a job, most often for want of memory."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or str(error).endswith(_ALSO_MEMORY):
            raise HdrvidError(
                f"{name}: there is not enough memory for it; free some, or try a smaller input or --size"
            ) from error
        if not type(error).__module__.startswith("pyopencl"):
            raise
        raise HdrvidError(
            f"{name}: the OpenCL device failed: {cause_of(error)}; try a smaller --size or another --device"
        ) from error
