"""Telling the PoCL from PyPI what a processor can do, where the processor is newer than its compiler.

Its LLVM 14 calls a Zen 5 "generic" and then refuses that name, so nothing can be built. It takes a Zen 4 for
a Zen 3, so 16 lanes cannot be used. Later PoCLs go by the processor's features, but PyPI has none of them,
and this one has no setting for the name. So the name is overwritten in the driver's own memory.

That is done only to the one build whose layout is known, which `pyproject.toml` pins, and it is tried first
in the child process of the device's self-test. `HDRVID_PATCH_POCL=0` turns it off.
"""

import ctypes
import logging

import pyopencl as cl

from hdrvid.devices.variants import PATCH_SWITCH, may_patch_pocl, processor_features

log = logging.getLogger("hdrvid")

_BUILD = "OpenCL 3.0 PoCL 3.0-rc2  Linux, Release, RELOC, LLVM 14.0.6, SLEEF, DISTRO, POCL_DEBUG"
_NAME_AT = 640
"""The offset of `llvm_cpu` in `struct _cl_device_id`, in that build alone."""

_BETTER_NAMES = (
    ({b"generic", b"znver3"}, "avx512f", b"skylake-avx512"),
    ({b"generic"}, "avx2", b"haswell"),
)
"""LLVM's names for a processor, a feature that those names deny, and the name to use if it has that feature.

That last name is the processor for which PoCL's built-ins with the feature were compiled.
"""


def processor_name(device: cl.Device) -> ctypes.c_char_p | None:
    """The driver's own pointer to the name that it compiles for.

    This is None for any other driver, and when the patch is off, in which case its memory is not even read.
    """
    if device.platform.version != _BUILD or not may_patch_pocl():
        return None
    return ctypes.c_char_p.from_address(device.int_ptr + _NAME_AT)


def correct_processor_name(device: cl.Device) -> None:
    """Call this before anything is built for the device."""
    if (name := processor_name(device)) is None:
        return
    for mistaken, feature, better in _BETTER_NAMES:
        if name.value in mistaken and feature in processor_features():
            log.debug(
                "PoCL 3.0 takes this processor for '%s'; writing '%s' into the driver's memory "
                "(%s=0 turns that off)",
                name.value.decode(),
                better.decode(),
                PATCH_SWITCH,
            )
            # The string is copied to the C heap, since the driver outlives Python's objects.
            copy = ctypes.CDLL(None).strdup
            copy.restype = ctypes.c_void_p
            name.value = copy(better)
