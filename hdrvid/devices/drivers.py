"""Leaving the system's OpenCL drivers unloaded where they can have no device.

Listing the devices loads every driver. Mesa's, which many systems have, takes 65 MB to say that it has none.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from glob import glob

from hdrvid.devices import cache
from hdrvid.devices.identity import Device

_BUNDLED = ("Portable Computing Language", "3.0-rc2")
_GPU_FILES = ("/dev/dri", "/dev/nvidia*", "/dev/kfd", "/dev/dxg", "/dev/mali*")
_VARIABLE = "OCL_ICD_VENDORS"


def _is_bundled_alone(remembered: Sequence[Device]) -> bool:
    """Whether the PoCL from PyPI had the only device, and no GPU can have appeared since."""
    is_alone = [(device.platform, device.driver) for device in remembered] == [_BUNDLED]
    return is_alone and sys.platform == "linux" and not any(map(glob, _GPU_FILES))


@contextmanager
def only_useful_drivers(remembered: Sequence[Device]) -> Iterator[None]:
    """List the devices within this block. pyopencl finds its own PoCL whatever the variable says."""
    if _VARIABLE in os.environ or not _is_bundled_alone(remembered):
        yield
        return
    os.environ[_VARIABLE] = str(cache.folder())  # which lists no driver
    try:
        yield
    finally:
        os.environ.pop(_VARIABLE, None)
