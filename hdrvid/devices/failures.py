"""Putting a device's errors into words."""

from collections.abc import Iterator
from contextlib import contextmanager

from hdrvid.errors import HdrvidError


@contextmanager
def explaining_failures(name: str) -> Iterator[None]:
    """Report a device that fails in the middle of a job, most often for want of memory."""
    try:
        yield
    except MemoryError as error:
        raise HdrvidError(f"{name}: there is not enough memory for it; try a smaller --size") from error
    except Exception as error:
        if not type(error).__module__.startswith("pyopencl"):
            raise
        cause = str(error).splitlines()[0]
        raise HdrvidError(
            f"{name}: the OpenCL device failed: {cause}; try a smaller --size or another --device"
        ) from error
